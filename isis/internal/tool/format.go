// Package tool holds what the tools that live on one process have in common: a snapshot whose format can change, and a
// handle that ends with the process.
package tool

import (
	"bufio"
	"context"
	"fmt"
	"io"

	"github.com/isis-go/toolkit/isis"
)

// Format is every version of the snapshot of a tool whose state is an S.
//
// A snapshot is "isis", the Kind, the version in one byte, the state, and then any state of the program's own. A joiner
// says which is the newest version that it reads, and the donor writes the newest that both know. So to change the
// format, add a Codec: members with and without it go on giving each other the state, in the version before.
type Format[S any] struct {
	Kind string
	// Bare means that version 1 has nothing before the state, because it was released so.
	Bare bool
	// Versions starts with version 1. A released one must never change or be removed.
	Versions []Codec[S]
}

// Codec is one version of a tool's state.
type Codec[S any] struct {
	Write func(w io.Writer, state S) error
	// Read takes no more from r than Write wrote. It trusts no count or length, and checks what the tool relies on.
	Read func(r *bufio.Reader) (S, error)
}

func (f *Format[S]) magic() string { return "isis" + f.Kind }

func (f *Format[S]) newest() uint8 { return uint8(len(f.Versions)) }

// JoinOption tells the donor which versions [Format.Read] knows.
func (f *Format[S]) JoinOption() isis.JoinOption { return isis.StateVersion(f.newest()) }

// Snapshot is for [isis.Handler.Snapshot]. Only the donor encodes state, and later, so it must not change. own, if not
// nil, captures the program's state.
func (f *Format[S]) Snapshot(
	ctx context.Context, state S, own func(context.Context) (io.WriterTo, error),
) (io.WriterTo, error) {
	s := &snapshot[S]{format: f, state: state}
	var err error
	if own != nil {
		s.own, err = own(ctx)
	}
	return s, err
}

// Read is for [isis.Handler.Restore]. It returns the tool's state, and a reader of the program's. Any error matches
// [isis.ErrIncompatible]: if r itself fails, the join goes by that failure and not by what Restore returns.
func (f *Format[S]) Read(r io.Reader) (state S, own io.Reader, err error) {
	in := bufio.NewReader(r)
	version, marked := f.readHeader(in)
	switch {
	case !marked && !f.Bare:
		return state, nil, fmt.Errorf("%w: the group is not a %s; choose another name", isis.ErrIncompatible, f.Kind)
	case version < 1 || version > f.newest():
		return state, nil, fmt.Errorf("%w: the %s's state came in version %d, and the newest that this program reads is %d; "+
			"run a newer one", isis.ErrIncompatible, f.Kind, version, f.newest())
	}
	if state, err = f.Versions[version-1].Read(in); err != nil {
		return state, nil, fmt.Errorf("%w: the group is not a %s, or its state is malformed: %w",
			isis.ErrIncompatible, f.Kind, err)
	}
	return state, in, nil
}

// readHeader reads nothing, and gives version 1, if the snapshot does not start with this Kind's header.
func (f *Format[S]) readHeader(in *bufio.Reader) (version uint8, marked bool) {
	magic := f.magic()
	header, err := in.Peek(len(magic) + 1)
	if err != nil || string(header[:len(magic)]) != magic {
		return 1, false
	}
	version = header[len(magic)]
	_, _ = in.Discard(len(header)) // cannot fail after Peek
	return version, true
}

type snapshot[S any] struct {
	format *Format[S]
	state  S
	own    io.WriterTo
}

func (s *snapshot[S]) WriteTo(w io.Writer) (n int64, err error) {
	f, out := s.format, &counter{w: w}
	version := min(isis.JoinerVersion(w), f.newest())
	if version > 1 || !f.Bare {
		_, err = out.Write(append([]byte(f.magic()), version))
	}
	if err == nil {
		err = f.Versions[version-1].Write(out, s.state)
	}
	if err == nil && s.own != nil {
		_, err = s.own.WriteTo(out) // out hides the joiner's version, which is the tool's and not the program's
	}
	return out.n, err
}

func (s *snapshot[S]) Close() error {
	if c, ok := s.own.(io.Closer); ok {
		return c.Close()
	}
	return nil
}

type counter struct {
	w io.Writer
	n int64
}

func (c *counter) Write(b []byte) (int, error) {
	n, err := c.w.Write(b)
	c.n += int64(n)
	return n, err
}
