package jsonl

import (
	"net"
	"testing"
	"testing/synctest"
	"time"
)

func TestAClientThatStopsInTheMiddleOfAWriteIsEvictedInTime(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const stallAfter = 10 * time.Second
		near, far := net.Pipe()
		stalled := make(chan error, 1)
		o := newOutput(far, stallAfter, func(err error) { stalled <- err })
		o.send(t.Context(), "more than a byte")
		if _, err := near.Read(make([]byte, 1)); err != nil {
			t.Fatal(err)
		}
		began := time.Now()
		err := <-stalled
		if took := time.Since(began); took < stallAfter || took > stallAfter*11/10 {
			t.Errorf("it was evicted after %v: %v", took, err)
		}
		o.finish(nil)
	})
}
