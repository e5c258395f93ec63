//go:build linux

package rig

import (
	"bytes"
	"context"
	"encoding/binary"
	"io"
	"slices"

	"github.com/isis-go/toolkit/isis"
)

// state digests a group's messages, in a way that depends on just the orders that are promised.
type state struct {
	Any       uint64
	Ordered   [4]uint64 // one for each of labels, after one for any other
	Sequenced uint64
}

func (s *state) apply(kind isis.Kind, label string, sum uint64) {
	s.Any += sum
	if label == sequenced {
		s.Sequenced = s.Sequenced*31 + sum
	} else if kind == isis.ABCAST {
		chain := &s.Ordered[1+slices.Index(labels, label)]
		*chain = *chain*31 + sum
	}
}

func (s *state) sum() uint64 {
	sum := s.Any*31 + s.Sequenced
	for _, chain := range s.Ordered {
		sum = sum*31 + chain
	}
	return sum
}

func (s *state) snapshot(context.Context) (io.WriterTo, error) {
	var b bytes.Buffer
	return &b, binary.Write(&b, binary.BigEndian, s)
}

func (s *state) restore(_ context.Context, r io.Reader) error {
	return binary.Read(r, binary.BigEndian, s)
}
