package bcast

import (
	"fmt"
	"math"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/marks"
	"github.com/isis-go/toolkit/internal/port"
	"github.com/isis-go/toolkit/internal/wire"
)

// earlyPacket belongs to a site view that has yet to be installed here. Its sender cannot get past that view's failure
// flush without this site, which bounds how many there are.
type earlyPacket struct {
	from   ids.SiteID
	packet []byte
}

// Receive takes a packet from any lane, and keeps slices of it. After an error the rest of the packet is lost.
func (l *Layer) Receive(from ids.SiteID, packet []byte) error {
	r := wire.NewReader(packet)
	kind, view, at := packetKind(r.Byte()), ids.ViewID(r.Uint()), step(r.Uint())
	givenUp := view == l.view.ID && l.level > ids.FirstLevel && r.Bool()
	sender, member := l.ranks[from]
	switch {
	case r.Err() != nil, view < l.view.ID: // the failure flush makes up for what an earlier view's packets held
	case view > l.view.ID:
		l.marks.Hit(marks.BcastEarlyPacket)
		l.early = append(l.early, earlyPacket{from, packet})
	case !member || sender == l.self:
		r.Fail("the sender is not another site of the view")
	case kind == packetCongestion:
		l.receiveCongestion(from, r)
	case at < l.step && (l.level == ids.FirstLevel || kind == packetRound): // its round has ended here
	case at <= l.step:
		l.receiveInStep(sender, kind, r)
	case at > l.step+1, !givenUp && l.phase != ready, givenUp && (l.phase == open || l.step == failureFlush):
		r.Fail("a round that cannot have begun")
	case givenUp:
		l.giveUp()
		l.receiveInStep(sender, kind, r)
	default: // the sender has begun the next round, so every site is ready to end this one
		l.marks.Hit(marks.BcastCommitImplied)
		l.openNextRound()
		l.receiveInStep(sender, kind, r)
	}
	if r.Err() != nil {
		return fmt.Errorf("broadcast packet from site %s: %w", from, r.Err())
	}
	return nil
}

func (l *Layer) receiveCongestion(from ids.SiteID, r *wire.Reader) {
	jam := congestion{process: r.Process()}
	if l.level > ids.FirstLevel {
		jam.load, jam.unread = load(r.Int(int(full))), port.Cost(r.Uint()&math.MaxInt64)
	} else if r.Bool() {
		jam.load, jam.unread = congested, congestedAbove
	}
	switch {
	case r.Finish() != nil || jam.process.Site != from:
	case jam.process.Number == 0:
		l.onCongestionRestated(from)
	default:
		l.setCongestion(jam)
	}
}

func (l *Layer) replayEarly() {
	early := l.early
	l.early = nil
	for _, e := range early {
		_ = l.Receive(e.from, e.packet) // a bad one is dropped, and there is no longer a caller to tell
	}
}

func (l *Layer) receiveInStep(from rank, kind packetKind, r *wire.Reader) {
	first := l.level == ids.FirstLevel
	switch {
	case kind == packetRecords && first, kind == packetRound && !first:
		for r.Len() > 0 {
			switch record := recordKind(r.Byte()); {
			case record == recordReady:
				l.attempt.ready |= only(from)
			case l.step == failureFlush:
				l.receiveInFailureFlush(from, record, r)
			case first && record < recordClosing:
				l.receiveInRound(from, record, r)
			default:
				l.receiveEnding(from, record, r)
			}
		}
	case l.step == failureFlush:
		r.Fail("a packet that has no place in a failure flush")
	case kind == packetRecords:
		for r.Len() > 0 {
			l.receiveInRound(from, recordKind(r.Byte()), r)
		}
	case kind == packetBody:
		if n := l.readBodyNumber(r, from); r.Err() == nil {
			l.onBody(halfKey{from, n}, r.Take(r.Len()))
		}
	case kind == packetHistory && !first:
		l.receiveHistory(from, r)
	default:
		r.Fail("an unknown kind of packet")
	}
}

func (l *Layer) receiveInRound(from rank, kind recordKind, r *wire.Reader) {
	switch kind {
	case recordMessage:
		m := l.readMessage(r, from)
		if m.ordered && (m.id.origin != from || !m.sites.has(l.self)) || !l.everyone().covers(m.sites) {
			r.Fail("an ABCAST that is not from its origin, or a message that is not for these sites")
		}
		if checkPriority(r, m.stamp); l.fromOther(r, m.id) {
			l.onMessage(from, m)
		}
	case recordPredecessor:
		id, label := readID(r), readLabel(r)
		if thread := l.readThread(r, id.origin); l.fromOther(r, id) {
			l.onPredecessor(from, label, thread, id)
		}
	case recordProposal:
		if f := readPriority(r); r.Err() == nil {
			l.onProposal(r, from, f.id, f.priority)
		}
	case recordFinal:
		if f := readPriority(r); r.Err() == nil {
			l.onFinal(r, from, f.id, f.priority)
		}
	case recordCarriedFinal:
		f := readPriority(r)
		m := &message{id: f.id, priority: f.priority, sites: siteSet(r.Uint())}
		m.Label, m.from.Number = readLabel(r), l.readThread(r, f.id.origin).sender
		if l.fromOther(r, f.id) && !m.sites.has(l.self) {
			l.onCarriedFinal(from, m)
		}
	case recordHeld:
		if s := seq(r.Uint()); r.Err() == nil {
			l.onHeld(from, s)
		}
	case recordStable:
		if s, watermark := seq(r.Uint()), seq(r.Uint()); r.Err() == nil {
			l.onStable(r, messageID{from, s}, watermark)
		}
	case recordHolds, recordSettled, recordUrge, recordHurry:
		l.receiveAbout(from, kind, r)
	case recordRoundTrips:
		if trips := wire.List(r, readRoundTrip); r.Err() == nil && len(trips) == len(l.peers) {
			l.roundTrips[from] = trips
		}
	default:
		r.Fail("a record that has no place in a round")
	}
}

func (l *Layer) receiveEnding(from rank, kind recordKind, r *wire.Reader) {
	switch kind {
	case recordClosing:
		l.attempt.called = true
	case recordAction:
		if a := l.readAction(r, l.view.Sites[from]); r.Err() == nil && !l.attempt.announced.has(from) {
			l.attempt.actions = append(l.attempt.actions, a)
		}
	case recordAnnounced:
		if l.level > ids.FirstLevel {
			clock, volunteers := priority(r.Uint()), r.Bool()
			if checkPriority(r, clock); r.Err() != nil {
				return
			}
			if l.observe(clock); volunteers && !l.attempt.announced.has(from) {
				l.attempt.volunteers |= only(from)
			}
		}
		l.attempt.called = true
		l.attempt.announced |= only(from)
	case recordVerdict:
	default:
		r.Fail("a record that has no place at the end of a round")
	}
}

func (l *Layer) receiveHistory(from rank, r *wire.Reader) {
	h := l.historyNamed(readHistoryID(r))
	if h == nil { // of a body that was both spread and fetched, one copy may come this late
		return
	}
	if !h.sites.has(l.self) {
		r.Fail("sequenced casts for a site that has no member")
	}
	for r.Len() > 0 {
		switch kind := recordKind(r.Byte()); {
		case kind == recordSubmit:
			s, spread := seq(r.Uint()), siteSet(r.Uint())
			if m := readSequenced(r); r.Err() == nil {
				m.id, m.spread = messageID{from, s}, spread
				h.submit(m)
			}
		case kind == recordFetch:
			if origin, last := readRank(r), number(r.Uint()); r.Err() == nil {
				l.onFetch(h, from, origin, last)
			}
		case kind == recordFetched:
			if n, m := number(r.Uint()), readSequenced(r); r.Err() == nil {
				h.onFetched(n, m)
			}
		case kind == recordNumber && from == h.sequencer:
			n := numbering{origin: rank(r.Int(len(l.peers) - 1))}
			if r.Bool() {
				n.message = readSequenced(r)
			}
			if r.Err() == nil {
				h.onNumber(n)
			}
		default:
			r.Fail("a record that has no place in a history")
		}
	}
	l.advanceHistory(h)
}

func (l *Layer) receiveAbout(from rank, kind recordKind, r *wire.Reader) {
	id := readHistoryID(r)
	var n, stable number
	if kind != recordUrge && kind != recordHurry {
		n = number(r.Uint())
	}
	if kind == recordSettled {
		stable = number(r.Uint())
	}
	switch h := l.historyNamed(id); {
	case r.Err() != nil:
	case h == nil:
		l.marks.Hit(marks.BcastLateForTerm)
	case kind == recordHolds:
		h.at[from].held = max(h.at[from].held, n)
		l.advanceHistory(h)
	case kind == recordHurry:
		l.hurry(h)
	case kind == recordSettled:
		l.settle(h, n, stable)
	default:
		l.onUrge(h)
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
		switch m := readRescued(r); {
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
		if report := l.readReport(r); r.Err() == nil {
			c.report = report
			l.attempt.announced |= only(from)
		}
	case recordGroup:
		if g := l.readGroup(r); r.Err() == nil {
			f.groups = append(f.groups, g)
		}
	case recordDirectory:
		d := readDirectory(r, f.groups)
		if pledged := l.level > ids.FirstLevel && r.Bool(); r.Err() == nil {
			f.directory, f.pledged = d, pledged
		}
	case recordPledged:
		if a := l.readAction(r, r.Site()); r.Err() == nil && a.from.Site != l.id {
			f.actions = append(f.actions, a)
		}
	case recordPooled:
		if p := readPooled(r); r.Err() == nil {
			c.pooled = append(c.pooled, p)
		}
	default:
		r.Fail("a record that has no place in a failure flush")
	}
}
