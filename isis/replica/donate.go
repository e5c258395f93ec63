package replica

import (
	"bufio"
	"bytes"
	"context"
	"encoding/binary"
	"io"

	"github.com/isis-go/toolkit/internal/pulse"
	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/replica/internal/journal"
	"github.com/isis-go/toolkit/isis/replica/internal/quorum"
)

// onSnapshot runs at every member, so it only notes what a donor would send. A durable donor sends its files.
// Otherwise, and for a joiner that gives no hint, the oldest replica alone encodes its state.
func (m *member[S]) onSnapshot(ctx context.Context) (io.WriterTo, error) {
	r := m.r
	hint, hinted := quorum.ParseHint(isis.JoinerHint(ctx))
	r.logMu.Lock()
	defer r.logMu.Unlock()
	if m.ctx.Err() != nil || m.durable && r.observer {
		return nil, isis.ErrNotDonor
	}
	if m.yielding = r.log.YieldsTo(hint); m.yielding {
		return nil, isis.ErrNotDonor
	}
	switch {
	case hinted && r.unreadable:
		return nil, isis.ErrNotDonor
	case hinted && m.durable:
		return &shipment[S]{
			member: m, pin: r.journal.Pin(), hint: hint,
			summary: *r.log.Latest(), last: r.log.Last(), committed: r.log.Committed(),
		}, nil
	case r.log.Latest().Seated():
		return bytes.NewReader([]byte{byte(formatSeated)}), nil // which is enough for the first release to refuse
	case !m.rules.IsDonor():
		return nil, isis.ErrNotDonor
	}
	return donation[S]{m.startEncoding(r.log.Last(), nil), m, r.journal, r.log.Last()}, nil
}

// awaitAdmission holds the state back until the donor's disk names the joiner. The joiner might otherwise carry on
// alone, and the old members recover without it. last is the entry before that view.
func (m *member[S]) awaitAdmission(j *journal.Journal, last quorum.Index) (err error) {
	if j != nil {
		_, err = j.WaitFor(m.ctx, journal.Index(last+1))
	}
	return err
}

// donation is an encoded state for a joiner.
type donation[S any] struct {
	*encoding[S]
	member  *member[S]
	journal *journal.Journal
	last    quorum.Index
}

func (d donation[S]) WriteTo(w io.Writer) (int64, error) {
	if err := d.member.awaitAdmission(d.journal, d.last); err != nil {
		return 0, err
	}
	return d.encoding.WriteTo(w)
}

// manifest leads a shipment. Then come the donor's snapshot, if the joiner needs it, and entries, each after its
// length.
type manifest struct {
	Offer     quorum.Offer
	Members   []isis.ProcessID // before the joiner
	LastOp    int64
	Snapshot  int64  // bytes
	Entries   uint64 // they follow the joiner's hint if there is no snapshot
	Committed uint64 // of those
}

// shipment is a durable donor's files, up to the view that admits a joiner.
type shipment[S any] struct {
	*member[S]
	pin             *journal.Pin
	hint            quorum.Hint
	summary         quorum.Summary
	last, committed quorum.Index
}

func (s *shipment[S]) WriteTo(w io.Writer) (int64, error) {
	r := s.r
	if err := r.awaitApplied(s.ctx, s.committed); err != nil {
		return 0, err
	}
	at := &s.summary
	list := manifest{Members: at.Members}
	list.Offer = quorum.Offer{Ops: at.Ops, Forced: at.Forced, Root: at.Root, Seats: at.Seats}
	r.mu.RLock()
	list.Offer.Lineage = r.machine.Terms
	r.mu.RUnlock()

	r.logMu.Lock()
	after, found := r.log.Locate(s.hint)
	j, ended := r.journal, context.Cause(s.ctx) // the log may be another by then
	list.LastOp = r.log.LastOp
	r.logMu.Unlock()
	if ended != nil {
		return 0, ended
	}
	if err := s.awaitAdmission(j, s.last); err != nil {
		return 0, err
	}
	var stored io.Reader = bytes.NewReader(nil)
	if base := quorum.Index(s.pin.Base()); !found || after < base || after > s.last {
		after = base
		stored, list.Snapshot = s.pin.Snapshot()
	}
	list.Offer.Located = list.Snapshot == 0
	list.Entries, list.Committed = uint64(s.last-after), uint64(max(s.committed, after)-after)
	out := &watchedWriter{to: w}
	err := s.send(bufio.NewWriterSize(out, 64<<10), &list, stored, after)
	if err == nil || out.err != nil || s.ctx.Err() != nil {
		return 0, err
	}
	// The files cannot be read. The state in memory is whole, so a new snapshot mends them.
	r.logMu.Lock()
	defer r.logMu.Unlock()
	r.unreadable = true
	pulse.Nudge(s.due)
	return 0, isis.ErrNotDonor
}

// watchedWriter tells a joiner that has gone from a disk that fails.
type watchedWriter struct {
	to  io.Writer
	err error
}

func (w *watchedWriter) Write(b []byte) (n int, err error) {
	n, w.err = w.to.Write(b)
	return n, w.err
}

func (s *shipment[S]) send(w *bufio.Writer, list *manifest, stored io.Reader, after quorum.Index) error {
	if err := writeRecord(w, formatShipment, list); err != nil {
		return err
	}
	if _, err := io.Copy(w, stored); err != nil {
		return err
	}
	err := s.pin.Entries(s.ctx, journal.Index(after), journal.Index(s.last), func(entry []byte) error {
		_, _ = w.Write(binary.AppendUvarint(w.AvailableBuffer(), uint64(len(entry)))) // an error lasts
		_, err := w.Write(entry)
		return err
	})
	if err != nil {
		return err
	}
	return w.Flush()
}

func (s *shipment[S]) Close() error {
	s.pin.Close()
	return nil
}
