package main

import (
	"bytes"
	"testing"

	"github.com/isis-go/toolkit/isis/cohort"
)

func TestEmptyRequestChangesNothing(t *testing.T) {
	var m memoryReplica
	if b := m.service().Prepare(t.Context(), &cohort.Request{Label: "q"}); outcome(b[0]) != counted || m.queues.Bytes != 0 {
		t.Errorf("the answer is %q, and the queues hold %d bytes", b, m.queues.Bytes)
	}
}

func TestJoinerKnowsHowFullTheQueuesAre(t *testing.T) {
	var donor queues
	donor.apply(request{Queue: "q", Verb: enqueue, Item: []byte("item")})
	var state bytes.Buffer
	if _, err := donor.WriteTo(&state); err != nil {
		t.Fatal(err)
	}
	var joiner memoryReplica
	if err := joiner.service().Restore(t.Context(), &state); err != nil || joiner.bytes.Load() != int64(donor.Bytes) {
		t.Errorf("the joiner counts %d bytes of %d, with error %v", joiner.bytes.Load(), donor.Bytes, err)
	}
}
