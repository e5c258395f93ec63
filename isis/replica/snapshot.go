package replica

import (
	"bufio"
	"cmp"
	"context"
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"runtime"

	"github.com/isis-go/toolkit/isis/replica/internal/quorum"
	"github.com/isis-go/toolkit/isis/replica/internal/record"
)

// format is the first byte of a snapshot, on disk or for a joiner. A preamble follows, after its length, and then the
// user's state.
type format byte

const (
	formatPlain  format = 1 // the first release reads it
	formatSeated format = 2
	// formatShipment begins what a durable donor sends in place of a snapshot.
	formatShipment format = 3
)

type preamble struct {
	Durable bool
	Ledger  ledger
	Waiting []parked
	Seats   *quorum.Seats `cbor:",omitempty"`
	Place   *quorum.Place `cbor:",omitempty"`
}

// snapshot is a state that no longer changes, with all else that belongs to it.
type snapshot[S any] struct {
	preamble
	state  *S
	cloned bool
}

// snapshot shares the state. at sums up the log as far as the machine has come.
func (m *machine[S]) snapshot(durable bool, at quorum.Summary) snapshot[S] {
	p := preamble{Durable: durable, Ledger: m.ledger}
	for w := range m.waiting.All() {
		p.Waiting = append(p.Waiting, w.Value.parked)
	}
	if at.Seated() {
		p.Seats, p.Place = &at.Seats, &at.Place
	}
	return snapshot[S]{preamble: p, state: m.state}
}

func (s snapshot[S]) write(w io.Writer) error {
	f := formatPlain
	if s.Seats != nil {
		f = formatSeated
	}
	if err := writeRecord(w, f, &s.preamble); err != nil {
		return err
	}
	if err := record.Write(w, s.state); err != nil {
		return fmt.Errorf("replica: encoding the state: %w", err)
	}
	return nil
}

func writeRecord[T any](w io.Writer, f format, value *T) error {
	encoded, err := record.Encode(value)
	if err == nil {
		_, err = w.Write(append(binary.AppendUvarint([]byte{byte(f)}, uint64(len(encoded))), encoded...))
	}
	return err
}

// readRecord begins after the format.
func readRecord[T any](from *bufio.Reader, value *T) error {
	size, err := binary.ReadUvarint(from)
	if err != nil {
		return err
	}
	return record.Read(io.LimitReader(from, int64(min(size, math.MaxInt64))), value)
}

// readPreamble stops after a first byte that no snapshot has, since the state of another kind of group may be large.
func readPreamble[S any](from *bufio.Reader) (*preamble, error) {
	var p preamble
	first, _ := from.ReadByte()
	if f := format(first); f != formatPlain && f != formatSeated || readRecord(from, &p) != nil ||
		(p.Seats != nil) != (f == formatSeated) || (p.Place != nil) != (f == formatSeated) {
		return nil, foreignState[S]()
	}
	if start, _ := from.Peek(2); !mayBeOfKind[S](start) {
		return nil, foreignState[S]()
	}
	return &p, nil
}

// readHistory reads the state that follows a preamble, and starts a log from it at the index base.
func readHistory[S any](
	t *Type[S], p *preamble, from io.Reader, cfg quorum.Config, note quorum.Note, base quorum.Index,
) (*history[S], error) {
	m := &machine[S]{typ: t, state: new(S), ledger: p.Ledger}
	if err := record.Read(from, m.state); err != nil {
		return nil, fmt.Errorf("%w: the state does not decode as a %T: %w", ErrIncompatible, *m.state, err)
	}
	for _, w := range p.Waiting {
		op, err := t.bind(w.Op, w.Arg)
		if err != nil {
			return nil, err
		}
		m.park(w, op)
	}
	m.waiting.WakeAll() // the snapshot may be from a program whose guards were stricter
	return &history[S]{m, quorum.NewLog(cfg, note, base, p.summary(), m.point())}, nil
}

// summary sums up the log that the snapshot stands for.
func (p *preamble) summary() quorum.Summary {
	l := &p.Ledger
	at := quorum.Summary{Ops: l.Ops, Used: l.Ops > 0, Forced: l.Forced, Members: l.Members}
	if len(l.Terms) > 0 {
		at.Life = l.Terms[len(l.Terms)-1].ID
	}
	if l.Ops > 0 && len(l.Terms) > 0 {
		at.Root = l.Terms[0].ID
	}
	if at.JustRestored() {
		at.Members = nil // they were the old group's, and no recovery waits for them
	}
	if p.Seats != nil {
		at.Seats, at.Place = *p.Seats, *p.Place
	}
	return at
}

// watchedReader tells a source that failed from bytes that do not decode.
type watchedReader struct {
	from io.Reader
	read int64
	err  error
}

func (w *watchedReader) Read(b []byte) (int, error) {
	n, err := w.from.Read(b)
	if w.read += int64(n); err != nil && err != io.EOF {
		w.err = err
	}
	return n, err
}

// blame prefers the source's own error to one that it may have caused.
func (w *watchedReader) blame(err error) error { return cmp.Or(w.err, err) }

// contextReader and contextWriter let a long decoding or encoding be given up.
type contextReader struct {
	ctx  context.Context
	from io.Reader
}

func (c contextReader) Read(b []byte) (int, error) {
	if err := context.Cause(c.ctx); err != nil {
		return 0, err
	}
	return c.from.Read(b)
}

type contextWriter struct {
	ctx context.Context
	to  io.Writer
}

func (c contextWriter) Write(b []byte) (int, error) {
	if err := context.Cause(c.ctx); err != nil {
		return 0, err
	}
	runtime.Gosched() // or operations wait out the encoder's whole time slice
	return c.to.Write(b)
}
