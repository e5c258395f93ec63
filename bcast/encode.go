package bcast

import (
	"time"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/marks"
	"github.com/isis-go/toolkit/internal/port"
	"github.com/isis-go/toolkit/internal/wire"
)

// recordKind is a record's first byte. The numbers are part of the wire format.
type recordKind uint8

const (
	// Within a round.
	recordMessage recordKind = iota + 1
	recordPredecessor
	recordProposal
	recordFinal
	recordCarriedFinal
	recordHeld
	recordStable
	// At its end.
	recordClosing
	recordAction
	recordAnnounced
	recordReady
	// In a failure flush, which recordReady ends too.
	recordRescued
	recordKnownFinal
	recordReport
	recordGroup
	recordDirectory

	// The rest are above the first level. At the end of a round: says nothing, but its packet's header does.
	recordVerdict
	// In a failure flush.
	recordPooled
	recordPledged
	// On a history's lane.
	recordSubmit
	recordNumber
	recordFetch
	recordFetched
	// About histories.
	recordHolds
	recordSettled
	recordUrge
	recordRoundTrips
	recordHurry // about a history
)

// actionKind follows recordAction.
type actionKind uint8

const (
	actionCast actionKind = iota + 1
	actionJoin
	actionLeave
	actionExit
	actionMove // above the first level
)

func appendID(b []byte, id messageID) []byte {
	return wire.AppendUint(append(b, byte(id.origin)), id.seq)
}

// appendSender leaves out the site, which the receiver can tell.
func appendSender(b []byte, p ids.ProcessID) []byte {
	return wire.AppendString(wire.AppendUint(b, p.Number), p.Name)
}

// appendCast leaves out the payload, which follows, and the ticket, which only the sender's site needs.
func appendCast(b []byte, c *port.Cast) []byte {
	b = wire.AppendString(wire.AppendBool(append(b, byte(c.Kind)), c.Optimistic), c.Label)
	return wire.AppendList(wire.AppendList(b, c.To.Groups, wire.AppendString), c.To.Processes, wire.AppendProcess)
}

func appendMessage(b []byte, m *message, detached bool) []byte {
	b = wire.AppendUint(wire.AppendUint(appendID(b, m.id), m.sites), m.stamp)
	b = wire.AppendBool(wire.AppendBool(b, m.ordered), detached)
	return appendCast(appendSender(b, m.from), &m.Cast)
}

func appendCause(b []byte, c cause) []byte {
	return wire.AppendUint(appendID(b, messageID{c.thread.origin, c.seq}), c.thread.sender)
}

// appendThread completes the name of a message's thread, which at the first level is its origin alone.
func (l *Layer) appendThread(b []byte, m *message) []byte {
	if l.level == ids.FirstLevel {
		return b
	}
	return wire.AppendUint(b, m.from.Number)
}

// putMessage sends a party's message, or one that precedes it.
func (l *Layer) putMessage(p *peer, m *message, of *party) {
	d, size, first := p.data, len(m.Payload), l.level == ids.FirstLevel
	detached := size > maxPacket || !first && size > maxInline
	if detached {
		size = 0
	}
	if d.tail = appendMessage(l.begin(d, recordMessage, size), m, detached); !first {
		d.tail = wire.AppendList(wire.AppendBool(d.tail, m.followsAll), m.causes, appendCause)
	}
	if !detached {
		d.appendPayload(m.Payload)
		return
	}
	l.marks.Hit(marks.BcastDetachedBody)
	sent := &l.origins[p.rank].bodiesSent
	if *sent++; !first {
		d.tail = wire.AppendUint(d.tail, *sent)
	}
	l.putBody(p, *sent, m.Payload, of)
}

func (l *Layer) putRescued(d *draft, m *message) {
	d.tail = appendMessage(l.begin(d, recordRescued, len(m.Payload)), m, false)
	d.appendPayload(m.Payload)
}

func (l *Layer) putPredecessor(d *draft, m *message) {
	d.tail = l.appendThread(wire.AppendString(appendID(l.begin(d, recordPredecessor, 0), m.id), m.Label), m)
}

func (l *Layer) putPriority(d *draft, kind recordKind, id messageID, pr priority) {
	d.tail = wire.AppendUint(appendID(l.begin(d, kind, 0), id), pr)
}

func (l *Layer) putCarriedFinal(d *draft, m *message) {
	l.putPriority(d, recordCarriedFinal, m.id, m.priority)
	d.tail = l.appendThread(wire.AppendString(wire.AppendUint(d.tail, m.sites), m.Label), m)
}

func (l *Layer) putHeld(id messageID) {
	d := l.peers[id.origin].data
	d.tail = wire.AppendUint(l.begin(d, recordHeld, 0), id.seq)
}

func (l *Layer) putStable(d *draft, s seq) {
	d.tail = wire.AppendUint(wire.AppendUint(l.begin(d, recordStable, 0), s), l.origins[l.self].stable)
}

func (l *Layer) putToAll(kind recordKind) {
	for p := range l.others() {
		p.rounds.tail = l.begin(p.rounds, kind, 0)
	}
}

// putAnnounced carries the clock, so that what follows a GBCAST is stamped above all that preceded it. At the first
// level that has been delivered by then.
func (l *Layer) putAnnounced(d *draft) {
	if d.tail = l.begin(d, recordAnnounced, 0); l.level > ids.FirstLevel {
		d.tail = wire.AppendBool(wire.AppendUint(d.tail, l.nextPriority()), l.attempt.volunteers.has(l.self))
	}
}

// putAction writes a recordAction, or a recordPledged, which names the action's site too.
func (l *Layer) putAction(d *draft, record recordKind, a action) {
	start := func(kind actionKind, size int) []byte {
		b := l.begin(d, record, size)
		if record == recordPledged {
			b = wire.AppendSite(b, a.from.Site)
		}
		return append(appendSender(b, a.from), byte(kind))
	}
	switch r := a.request.(type) {
	case *port.Cast:
		d.tail = appendCast(start(actionCast, len(r.Payload)), r)
		d.appendPayload(r.Payload)
	case *port.Join:
		b := wire.AppendString(start(actionJoin, 0), r.Group)
		d.tail = wire.AppendBytes(wire.AppendBool(wire.AppendBool(b, r.MustExist), r.Closed), r.Note)
		if l.level > ids.FirstLevel {
			d.tail = wire.AppendUint(d.tail, r.Resilience)
		}
	case *port.Leave:
		d.tail = wire.AppendString(start(actionLeave, 0), r.Group)
	case *port.Exit:
		d.tail = wire.AppendBool(start(actionExit, 0), r.Failed)
	default:
		d.tail = wire.AppendUint(wire.AppendString(start(actionMove, 0), a.move.group), a.move.from)
	}
}

func (l *Layer) putReport(d *draft, r report) {
	b := wire.AppendBool(l.begin(d, recordReport, 0), r.hasDirectory)
	if d.tail = wire.AppendUint(wire.AppendUint(b, r.round), r.readyIn); l.level > ids.FirstLevel {
		d.tail = wire.AppendBool(wire.AppendUint(d.tail, r.era), r.pledged)
	}
}

// putDirectory sends each group as a record of its own, so that no packet grows with their number.
func (l *Layer) putDirectory(d *draft, pledged bool) {
	for _, name := range sortedKeys(l.dir.groups) {
		g := l.dir.groups[name]
		b := wire.AppendBool(wire.AppendString(l.begin(d, recordGroup, 0), name), g.closed)
		b = wire.AppendUint(wire.AppendUint(b, g.view.Epoch), g.view.ID)
		for _, list := range [][]ids.ProcessID{g.view.Members, g.view.Joined, g.view.Left, g.view.Failed} {
			b = wire.AppendList(b, list, wire.AppendProcess)
		}
		if d.tail = wire.AppendBytes(b, g.view.Note); l.level > ids.FirstLevel {
			d.tail = wire.AppendSite(wire.AppendUint(wire.AppendBool(d.tail, g.view.Gap), g.resilience), g.chosen)
		}
	}
	b := wire.AppendUint(wire.AppendUint(l.begin(d, recordDirectory, 0), l.dir.round), l.dir.lastEpoch)
	d.tail = wire.AppendList(b, l.dir.sites, func(b []byte, s siteRecord) []byte {
		return wire.AppendList(wire.AppendSite(b, s.id), s.exited, func(b []byte, run span) []byte {
			return wire.AppendUint(wire.AppendUint(b, run.first), run.last)
		})
	})
	if l.level > ids.FirstLevel {
		d.tail = wire.AppendBool(d.tail, pledged)
	}
}

func appendHistoryID(b []byte, id historyID) []byte {
	return wire.AppendUint(wire.AppendString(b, id.group), id.term)
}

// appendSequenced leaves out all that the history says of a cast.
func (d *draft) appendSequenced(m *message) {
	d.tail = wire.AppendBool(appendSender(d.tail, m.from), m.Optimistic)
	d.appendPayload(m.Payload)
}

func (l *Layer) putSubmit(d *draft, m *message) {
	d.tail = wire.AppendUint(wire.AppendUint(l.begin(d, recordSubmit, len(m.Payload)), m.id.seq), m.spread)
	d.appendSequenced(m)
}

// putNumber gives the next number to the origin's next cast. The lane keeps the count.
func (l *Layer) putNumber(d *draft, m *message, withBody bool) {
	if !withBody {
		d.tail = wire.AppendBool(append(l.begin(d, recordNumber, 0), byte(m.id.origin)), false)
		return
	}
	d.tail = wire.AppendBool(append(l.begin(d, recordNumber, len(m.Payload)), byte(m.id.origin)), true)
	d.appendSequenced(m)
}

// putFetch asks for the bodies that an origin has spread, up to a number.
func (l *Layer) putFetch(d *draft, origin rank, last number) {
	d.tail = wire.AppendUint(wire.AppendUint(l.begin(d, recordFetch, 0), origin), last)
}

func (l *Layer) putFetched(d *draft, n number, m *message) {
	d.tail = wire.AppendUint(l.begin(d, recordFetched, len(m.Payload)), n)
	d.appendSequenced(m)
}

// putAbout writes a record about a history, on the lane that has no bodies.
func (l *Layer) putAbout(to rank, kind recordKind, id historyID, numbers ...number) {
	d := l.peers[to].acks
	d.tail = appendHistoryID(l.begin(d, kind, 0), id)
	for _, n := range numbers {
		d.tail = wire.AppendUint(d.tail, n)
	}
}

func (l *Layer) putPooled(d *draft, p pooled) {
	b := appendHistoryID(l.begin(d, recordPooled, len(p.message.Payload)), p.history)
	d.tail = appendID(wire.AppendUint(b, p.number), p.message.id)
	d.appendSequenced(p.message)
}

func (l *Layer) putRoundTrips(d *draft, trips []time.Duration) {
	d.tail = wire.AppendList(l.begin(d, recordRoundTrips, 0), trips, func(b []byte, t time.Duration) []byte {
		return wire.AppendUint(b, uint64(min(t, maxRoundTrip)/time.Microsecond))
	})
}
