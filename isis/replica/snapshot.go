package replica

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"io"

	"github.com/isis-go/toolkit/isis/replica/internal/journal"
)

// A snapshot, for a joiner or the disk, is this version, then a preamble with its length, then the user's state.
const snapshotVersion = 1

type preamble struct {
	Durable bool
	Ledger  ledger
	Waiting []parked
}

func (m *machine[S]) snapshot(durable bool, sizeHint int) ([]byte, error) {
	p := preamble{Durable: durable, Ledger: m.ledger}
	for w := range m.waiting.All() {
		p.Waiting = append(p.Waiting, w.Value.parked)
	}
	front, err := encode(&p)
	if err != nil {
		return nil, err
	}
	snapshot := binary.AppendUvarint(append(make([]byte, 0, sizeHint), snapshotVersion), uint64(len(front)))
	snapshot, err = appendEncoded(append(snapshot, front...), m.state)
	if err != nil {
		return nil, fmt.Errorf("replica: the state does not encode: %w", err)
	}
	return snapshot, nil
}

// readSnapshot stops after a first byte that no snapshot has, since the state of another kind of group may be large.
func readSnapshot(r io.Reader) ([]byte, error) {
	first, err := io.ReadAll(io.LimitReader(r, 1))
	if err != nil || len(first) == 0 || first[0] != snapshotVersion {
		return first, err
	}
	return io.ReadAll(io.MultiReader(bytes.NewReader(first), r))
}

func restoreMachine[S any](t *Type[S], snapshot []byte, durable bool) (*machine[S], error) {
	if len(snapshot) == 0 || snapshot[0] != snapshotVersion {
		return nil, foreignState[S]()
	}
	var p preamble
	front, state, ok := cutBytes(snapshot[1:])
	if !ok || decode(front, &p) != nil || !mayBeOfKind[S](state) {
		return nil, foreignState[S]()
	}
	if p.Durable != durable {
		return nil, fmt.Errorf("%w: either all the replicas of a group are durable, or none is", ErrIncompatible)
	}
	m := &machine[S]{typ: t, state: new(S), ledger: p.Ledger}
	if err := decode(state, m.state); err != nil {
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
	return m, nil
}

// replay rebuilds a machine from its journal. An entry is a view, or the rank of a member and that member's request.
func replay[S any](t *Type[S], c journal.Contents) (m *machine[S], err error) {
	if len(c.Snapshot) == 0 {
		m = newMachine(t)
	} else if m, err = restoreMachine(t, c.Snapshot, true); err != nil {
		return nil, err
	}
	for _, entry := range c.Entries {
		if err := m.replayEntry(entry); err != nil {
			return nil, err
		}
	}
	return m, nil
}

// viewHead goes in front of a view in the journal.
var viewHead = []byte{0, byte(kindView)}

func (m *machine[S]) replayEntry(entry []byte) error {
	rank, body, ok := cutUvarint(entry)
	if ok && len(body) > 0 && kind(body[0]) == kindView {
		var v viewEntry
		if decode(body[1:], &v) != nil {
			return errUnknownFormat
		}
		m.applyView(v)
		return nil
	}
	q, err := decodeRequest(body)
	if err != nil || !ok || rank >= uint64(len(m.Members)) {
		return errUnknownFormat
	}
	return m.applyRequest(m.Members[rank], q)
}
