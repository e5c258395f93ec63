package replica

import (
	"bufio"
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"

	"github.com/isis-go/toolkit/internal/pulse"
	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/replica/internal/codec"
	"github.com/isis-go/toolkit/isis/replica/internal/journal"
	"github.com/isis-go/toolkit/isis/replica/internal/quorum"
	"github.com/isis-go/toolkit/isis/replica/internal/schema"
)

// onSnapshot runs at every member, so it only notes what a donor would send. A durable donor sends its files.
// Otherwise, and for a joiner that gives no hint, the oldest replica alone encodes its state.
func (m *member[S]) onSnapshot(ctx context.Context) (io.WriterTo, error) {
	r := m.r
	hint, hinted := quorum.ParseHint(isis.JoinerHint(ctx))
	r.logMu.Lock()
	defer r.logMu.Unlock()
	if m.ctx.Err() != nil {
		return nil, isis.ErrNotDonor
	}
	if m.roster.Joining(hinted); m.durable && r.observer {
		return nil, isis.ErrNotDonor
	}
	if m.yielding = r.log.YieldsTo(hint); m.yielding {
		return nil, isis.ErrNotDonor
	}
	switch last := r.log.Last(); {
	case hinted && r.unreadable:
		return nil, isis.ErrNotDonor
	case hinted && m.durable:
		return &shipment[S]{
			member: m, briefing: m.roster.Briefing(), pin: r.journal.Pin(), hint: hint,
			summary: *r.log.Latest(), last: last, committed: r.log.Committed(),
		}, nil
	case !hinted && (r.log.Latest().Seated() || r.memory.Needs().Extended):
		return bytes.NewReader([]byte{byte(formatRefusal)}), nil
	case !m.rules.IsDonor():
		return nil, isis.ErrNotDonor
	case hinted:
		return &donation[S]{m.startEncoding(last, codec.Full, nil), m, m.roster.Briefing(), r.journal, last}, nil
	default:
		return &donation[S]{m.startEncoding(last, codec.Release, nil), m, nil, r.journal, last}, nil
	}
}

// brief follows the applying of all that is sent as committed.
func (m *member[S]) brief(w io.Writer, b *schema.Briefing) error {
	m.r.logMu.Lock()
	*b.Needs() = m.r.memory.Needs()
	m.r.logMu.Unlock()
	return writeRecord(w, formatBriefing, b)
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
	member   *member[S]
	briefing *schema.Briefing // nil for the first release
	journal  *journal.Journal
	last     quorum.Index
}

func (d *donation[S]) WriteTo(w io.Writer) (n int64, err error) {
	m := d.member
	if <-d.ready; d.briefing != nil {
		err = m.brief(w, d.briefing)
	}
	if err == nil {
		err = m.awaitAdmission(d.journal, d.last)
	}
	if err == nil {
		n, err = d.encoding.WriteTo(w)
	}
	if errors.Is(err, errEncoding) {
		m.r.faults.report(fmt.Errorf("%w; so a joiner cannot have that of group %q", err, m.group))
	}
	if errors.Is(err, codec.ErrUnfit) {
		_, err = w.Write([]byte{byte(formatRefusal)})
	}
	return n, err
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
	briefing        *schema.Briefing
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

func (s *shipment[S]) send(w *bufio.Writer, list *manifest, stored io.Reader, after quorum.Index) error {
	if err := s.brief(w, s.briefing); err != nil {
		return err
	}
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
