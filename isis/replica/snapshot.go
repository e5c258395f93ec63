package replica

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/isis-go/toolkit/isis/replica/internal/codec"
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
	// formatBriefing comes before either, for a joiner that gives a hint.
	formatBriefing format = 4
	// formatRefusal makes a joiner of the first release refuse the state, at its start or anywhere in it.
	formatRefusal format = 0xff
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
	program *program[S]
	state   *S
	lacked  codec.Lacked
	added   []string // as in schema.Needs
	cloned  bool
	tape    *tape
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
	return snapshot[S]{preamble: p, program: m.program, state: m.state, lacked: m.lacked, tape: m.tape}
}

// errEncoding tells a state that cannot be encoded from a writer that fails.
var errEncoding = errors.New("replica: the state cannot be encoded")

func (s snapshot[S]) write(w io.Writer, d codec.Dialect) error {
	f := formatPlain
	if s.Seats != nil {
		f = formatSeated
	}
	if d != codec.Full && slices.ContainsFunc(s.Waiting, func(p parked) bool { return codec.Extended(p.Arg) }) {
		return fmt.Errorf("%w: a waiting operation: %w", errEncoding, codec.ErrUnfit)
	}
	if err := writeRecord(w, f, &s.preamble); err != nil {
		return err
	}
	if d == codec.Release {
		s.lacked = s.lacked.With(s.added)
	}
	out := &watchedWriter{to: w}
	initial, err := s.program.initial()
	if err == nil {
		err = s.program.coder.Write(out, s.state, initial, s.lacked, d)
	}
	if err != nil && out.err == nil {
		return fmt.Errorf("%w: %w", errEncoding, err)
	}
	return out.err
}

func writeRecord[T any](w io.Writer, f format, value *T) error {
	encoded := record.Append(nil, value)
	_, err := w.Write(append(binary.AppendUvarint([]byte{byte(f)}, uint64(len(encoded))), encoded...))
	return err
}

// readRecord begins after the format.
func readRecord[T any](from *bufio.Reader, value *T) error {
	size, err := binary.ReadUvarint(from)
	if err != nil {
		return err
	}
	var encoded bytes.Buffer // which grows by what comes, and not by what is claimed
	if _, err := io.CopyN(&encoded, from, int64(min(size, math.MaxInt64))); err != nil {
		return err
	}
	return record.Decode(encoded.Bytes(), value)
}

// readPreamble stops after a first byte that no snapshot has, since the state of another kind of group may be large.
func readPreamble[S any](from *bufio.Reader) (*preamble, error) {
	var p preamble
	first, _ := from.ReadByte()
	if f := format(first); f != formatPlain && f != formatSeated || readRecord(from, &p) != nil ||
		(p.Seats != nil) != (f == formatSeated) || (p.Place != nil) != (f == formatSeated) {
		return nil, foreignState[S]()
	}
	if start, _ := from.Peek(16); !mayBeOfKind[S](codec.Unframed(start)) {
		return nil, foreignState[S]()
	}
	return &p, nil
}

// readHistory reads the state that follows a preamble, and starts a log from it at the index base.
func readHistory[S any](
	t *program[S], p *preamble, from io.Reader, cfg quorum.Config, note quorum.Note, base quorum.Index,
) (*history[S], error) {
	m := &machine[S]{program: t, state: new(S), ledger: p.Ledger}
	initial, err := t.initial()
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrIncompatible, err)
	}
	if m.lacked, err = t.coder.Read(from, m.state, initial); err != nil {
		return nil, fmt.Errorf("%w: the state does not decode as a %T: %w; run the version that stored it, or if a field "+
			"was renamed, give it its old name in a cbor tag", ErrIncompatible, *m.state, err)
	}
	if kindOf[S]() != plainKind && m.lacked.Any() { // every version of a tool's state has had all its fields
		return nil, foreignState[S]()
	}
	if err := m.repark(p.Waiting); err != nil {
		return nil, err
	}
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
