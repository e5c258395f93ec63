package bcast

import (
	"fmt"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/marks"
	"github.com/isis-go/toolkit/internal/wire"
)

// earlyPacket belongs to a site view that has yet to be installed here. Its sender cannot get past that view's failure
// flush without this site, which bounds how many there are.
type earlyPacket struct {
	from   ids.SiteID
	packet []byte
}

// Receive takes a packet from either lane, and keeps slices of it. After an error the rest of the packet is lost.
func (l *Layer) Receive(from ids.SiteID, packet []byte) error {
	r := wire.NewReader(packet)
	kind, view, at := packetKind(r.Byte()), ids.ViewID(r.Uint()), step(r.Uint())
	sender, member := l.ranks[from]
	switch {
	case r.Err() != nil, view < l.view.ID: // the failure flush makes up for what an earlier view's packets held
	case view > l.view.ID:
		l.marks.Hit(marks.BcastEarlyPacket)
		l.early = append(l.early, earlyPacket{from, packet})
	case !member || sender == l.self:
		r.Fail("the sender is not another site of the view")
	case kind == packetCongestion:
		if p, congested := r.Process(), r.Bool(); r.Finish() == nil && p.Site == from {
			l.setCongested(p, congested)
		}
	case at < l.step: // its round has ended here
	case at > l.step+1, at > l.step && l.phase != ready:
		r.Fail("a round that cannot have begun")
	default:
		if at > l.step { // the sender has begun the next round, so every site is ready to end this one
			l.marks.Hit(marks.BcastCommitImplied)
			l.openNextRound()
		}
		l.receiveInStep(sender, kind, r)
	}
	if r.Err() != nil {
		return fmt.Errorf("broadcast packet from site %s: %w", from, r.Err())
	}
	return nil
}

func (l *Layer) replayEarly() {
	early := l.early
	l.early = nil
	for _, e := range early {
		_ = l.Receive(e.from, e.packet) // a bad one is dropped, and there is no longer a caller to tell
	}
}

func (l *Layer) receiveInStep(from rank, kind packetKind, r *wire.Reader) {
	if kind == packetBody && l.step != failureFlush {
		l.onBody(from, r.Take(r.Len()))
		return
	}
	if kind != packetRecords {
		r.Fail("an unknown kind of packet")
	}
	for r.Len() > 0 {
		switch kind := recordKind(r.Byte()); {
		case kind == recordReady:
			l.attempt.ready |= only(from)
		case l.step == failureFlush:
			l.receiveInFailureFlush(from, kind, r)
		default:
			l.receiveInRound(from, kind, r)
		}
	}
}

func (l *Layer) receiveInRound(from rank, kind recordKind, r *wire.Reader) {
	switch kind {
	case recordMessage:
		m := readMessage(r)
		if m.ordered && (m.id.origin != from || !m.sites.has(l.self)) {
			r.Fail("an ABCAST that is not from its origin, or not for this site")
		}
		if checkPriority(r, m.stamp); l.fromOther(r, m.id) {
			l.onMessage(from, m)
		}
	case recordPredecessor:
		if id, label := readID(r), readLabel(r); l.fromOther(r, id) {
			l.onPredecessor(from, label, id)
		}
	case recordProposal:
		if f := readPriority(r); r.Err() == nil {
			l.onProposal(r, from, f.id, f.priority)
		}
	case recordFinal:
		if f := readPriority(r); l.fromOther(r, f.id) {
			l.onFinal(r, from, f.id, f.priority)
		}
	case recordCarriedFinal:
		f, sites, label := readPriority(r), siteSet(r.Uint()), readLabel(r)
		if l.fromOther(r, f.id) && !sites.has(l.self) {
			l.onCarriedFinal(from, label, f, sites)
		}
	case recordHeld:
		if s := seq(r.Uint()); r.Err() == nil {
			l.onHeld(from, s)
		}
	case recordStable:
		if s, watermark := seq(r.Uint()), seq(r.Uint()); r.Err() == nil {
			l.onStable(r, messageID{from, s}, watermark)
		}
	case recordClosing:
		l.onClosing()
	case recordAction:
		if a := readAction(r, l.view.Sites[from]); r.Err() == nil && !l.attempt.flushed.has(from) {
			l.attempt.actions = append(l.attempt.actions, a)
		}
	case recordFlushed:
		l.onClosing()
		l.attempt.flushed |= only(from)
	default:
		r.Fail("a record that has no place in a round")
	}
}

// readPriority is readFinal for a priority that will move this site's clock.
func readPriority(r *wire.Reader) finalPriority {
	f := readFinal(r)
	checkPriority(r, f.priority)
	return f
}

func checkPriority(r *wire.Reader, p priority) {
	if p >= maxPriority {
		r.Fail("a priority that no site can have reached")
	}
}

// fromOther reports whether the record was read whole, and names a message of another site of the view.
func (l *Layer) fromOther(r *wire.Reader, id messageID) bool {
	if id.origin == l.self || int(id.origin) >= len(l.peers) {
		r.Fail("a message of no other site")
	}
	return r.Err() == nil
}

func (l *Layer) receiveInFailureFlush(from rank, kind recordKind, r *wire.Reader) {
	f := &l.attempt.failure
	c := &f.contributions[from]
	switch kind {
	case recordRescued:
		switch m := readMessage(r); {
		case r.Err() != nil:
		case m.id.seq == 0:
			f.gone = append(f.gone, m.To.Processes...)
		default:
			c.rescued = append(c.rescued, m)
		}
	case recordKnownFinal:
		if final := readFinal(r); r.Err() == nil {
			c.finals = append(c.finals, final)
		}
	case recordReport:
		if report := readReport(r); r.Err() == nil {
			c.report = report
			l.attempt.flushed |= only(from)
		}
	case recordGroup:
		if g := readGroup(r); r.Err() == nil {
			f.groups = append(f.groups, g)
		}
	case recordDirectory:
		if d := readDirectory(r, f.groups); r.Err() == nil {
			f.directory = d
		}
	default:
		r.Fail("a record that has no place in a failure flush")
	}
}
