package replica

import (
	"bufio"
	"context"
	"encoding/binary"
	"errors"
	"io"
	"slices"

	"github.com/isis-go/toolkit/isis/replica/internal/journal"
	"github.com/isis-go/toolkit/isis/replica/internal/quorum"
	"github.com/isis-go/toolkit/isis/replica/internal/schema"
)

// maxEntry is above the size of any message.
const maxEntry = 32 << 20

// restorer is what Restore leaves for the session.
type restorer struct {
	began bool
	whole uint64 // the index up to which the state came whole, and so was not replayed here
	moved bool   // the log is no longer where the hint said
}

var errHintUsed = errors.New("replica: the donor has gone, with part of its log sent")

func (m *member[S]) onRestore(_ context.Context, from io.Reader) (err error) {
	select {
	case m.restoring <- struct{}{}:
		defer func() { <-m.restoring }()
	case <-m.ctx.Done():
	}
	if err := context.Cause(m.ctx); err != nil {
		return err
	}
	if m.began = true; m.moved {
		return errHintUsed
	}
	source := &watchedReader{from: contextReader{m.ctx, from}}
	m.proc.Excuse(func() { err = m.restore(bufio.NewReaderSize(source, 64<<10)) })
	m.r.logMu.Lock()
	m.r.fetched += source.read
	m.r.logMu.Unlock()
	switch {
	case source.err != nil:
		return source.err
	case errors.Is(err, ErrIncompatible), errors.Is(err, ErrDiverged):
		m.stop(err)
	}
	return err
}

func (m *member[S]) restore(from *bufio.Reader) error {
	r := m.r
	if !skipFormat(from, formatBriefing) { // the donor runs the first release
		return m.install(from, nil, nil)
	}
	var b schema.Briefing
	if readRecord(from, &b) != nil {
		return foreignState[S]()
	}
	if err := r.program.meets(*b.Needs()); err != nil {
		return err
	}
	if err := m.fetch(from); err != nil {
		return err
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.logMu.Lock()
	defer r.logMu.Unlock()
	m.roster.Brief(&b)
	r.memory.Clear(m.whole)
	r.resetNeeds(b.Needs().Union(schema.Needs{Added: r.machine.lacked.Routes()}))
	return nil
}

func skipFormat(from *bufio.Reader, f format) (found bool) {
	if first, _ := from.Peek(1); len(first) == 0 || format(first[0]) != f {
		return false
	}
	_, _ = from.Discard(1)
	return true
}

func (m *member[S]) fetch(from *bufio.Reader) error {
	if !skipFormat(from, formatShipment) {
		return m.install(from, nil, nil)
	}
	var list manifest
	if readRecord(from, &list) != nil {
		return foreignState[S]()
	}
	if err := m.vet(true, &list); err != nil {
		return err
	}
	if list.Snapshot > 0 {
		stored := io.LimitReader(from, list.Snapshot)
		err := m.install(stored, &list, from)
		if errors.Is(err, ErrIncompatible) { // the donor finds out only at the end that its file is corrupt
			_, _ = io.Copy(io.Discard, stored)
		}
		return err
	}
	return m.catchUp(&list, from)
}

// install replaces the state and the journal with a snapshot, and any entries that are listed. It stores the snapshot
// as it decodes it, so the encoded state is never in memory.
func (m *member[S]) install(stored io.Reader, list *manifest, entries *bufio.Reader) (err error) {
	r := m.r
	var draft *journal.Draft
	if r.durable {
		if draft, err = r.journal.NewDraft(); err != nil {
			return err
		}
		defer draft.Discard()
		stored = io.TeeReader(stored, draft)
	}
	source := &watchedReader{from: stored}
	defer func() { err = source.blame(err) }()
	defer r.program.trace.Rest()
	from := bufio.NewReader(source)
	front, err := readPreamble[S](from)
	if err == nil && list == nil {
		l := &front.Ledger
		list = &manifest{Offer: quorum.Offer{Lineage: l.Terms, Ops: l.Ops, Forced: l.Forced}, Members: l.Members}
		err = m.vet(front.Durable, list)
	}
	if err != nil {
		return err
	}
	r.logMu.Lock()
	cfg, note, base := r.log.Config, r.log.Note(), r.log.Last()+1+journalSlack
	r.logMu.Unlock()
	h, err := readHistory(r.program, front, from, cfg, note, base)
	if err != nil {
		return err
	}
	whole := h.machine.Index
	err = m.readEntries(entries, list, func(entry []byte, committed bool) error {
		if err := h.add(entry, committed); err != nil || draft == nil {
			return err
		}
		return draft.Append(entry)
	})
	if err == nil && draft != nil {
		err = draft.Install(journal.Index(base), journal.Index(h.log.Committed()), h.log.Latest().Seated())
	}
	if err == nil {
		h.log.LastOp, m.moved, m.whole = list.LastOp, true, whole
		r.adopt(h, r.memory)
	}
	return err
}

// journalSlack keeps a new snapshot's index above the entries that the log has dropped and the journal still has.
const journalSlack = 1 << 32

// catchUp adds the entries that this copy has missed.
func (m *member[S]) catchUp(list *manifest, from *bufio.Reader) error {
	r := m.r
	r.logMu.Lock()
	merge := r.log.CatchUp()
	r.log.LastOp, m.moved = list.LastOp, true
	r.logMu.Unlock()
	drain := func() error {
		if err := r.applyAll(); err != nil {
			return err
		}
		r.logMu.Lock()
		r.flush()
		if r.logMu.Unlock(); r.journal == nil {
			return nil
		}
		return r.journal.WaitForRoom(m.ctx)
	}
	gathered := 0
	err := m.readEntries(from, list, func(stored []byte, committed bool) error {
		e, err := quorum.ParseEntry(stored)
		if err != nil {
			return err
		}
		r.logMu.Lock()
		merge.Add(e, committed)
		r.logMu.Unlock()
		if gathered += len(stored); gathered < 64<<10 {
			return nil
		}
		gathered = 0
		return drain()
	})
	if err != nil {
		return err
	}
	r.logMu.Lock()
	merge.End()
	r.logMu.Unlock()
	return drain()
}

func (m *member[S]) readEntries(
	from *bufio.Reader, list *manifest, each func(entry []byte, committed bool) error,
) error {
	var entry []byte
	for i := range list.Entries {
		size, err := binary.ReadUvarint(from)
		if err != nil || size > maxEntry {
			return quorum.ErrUnknownFormat
		}
		entry = slices.Grow(entry[:0], int(size))[:size]
		if _, err := io.ReadFull(from, entry); err != nil {
			return quorum.ErrUnknownFormat
		}
		if err := each(entry, i < list.Committed); err != nil {
			return err
		}
	}
	return nil
}
