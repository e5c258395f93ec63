package isis_test

import (
	"bytes"
	"context"
	"io"
	"testing"
	"time"

	"github.com/isis-go/toolkit/isis"
)

// Both ends reuse the memory of chunks, and a joiner at the donor's site reads the donor's very own.
func TestSlowJoinersReadTheStateIntact(t *testing.T) {
	conform(t, 3, func(t *testing.T, w *world) {
		w.member(0, "donor", isis.Handler{Snapshot: func(context.Context) (io.WriterTo, error) { return bytes.NewReader(largeState()), nil }})
		restored := make(chan []byte, 3)
		for site := range 3 {
			p := w.attach(site, "joiner")
			go func() {
				var got bytes.Buffer
				_, err := p.Join(w.ctx, "g", isis.Handler{Restore: func(_ context.Context, r io.Reader) (err error) {
					for err == nil {
						time.Sleep(time.Millisecond) // the donor runs ahead as far as it may, part-way through a chunk
						_, err = io.CopyN(&got, r, 100_000)
					}
					return nil
				}})
				w.is(err)
				restored <- got.Bytes()
			}()
		}
		for range 3 {
			if !bytes.Equal(<-restored, largeState()) {
				t.Error("a joiner read something else than the state")
			}
		}
	})
}
