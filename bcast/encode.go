package bcast

import (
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
	recordFlushed
	recordReady
	// In a failure flush, which recordReady ends too.
	recordRescued
	recordKnownFinal
	recordReport
	recordGroup
	recordDirectory
)

// actionKind follows recordAction.
type actionKind uint8

const (
	actionCast actionKind = iota + 1
	actionJoin
	actionLeave
	actionExit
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

func (l *Layer) putMessage(p *peer, m *message) {
	if len(m.Payload) > maxPacket {
		l.marks.Hit(marks.BcastDetachedBody)
		p.tail = appendMessage(l.begin(p, recordMessage, 0), m, true)
		l.putBody(p, m.Payload)
		return
	}
	p.tail = appendMessage(l.begin(p, recordMessage, len(m.Payload)), m, false)
	p.appendPayload(m.Payload)
}

func (l *Layer) putRescued(p *peer, m *message) {
	p.tail = appendMessage(l.begin(p, recordRescued, len(m.Payload)), m, false)
	p.appendPayload(m.Payload)
}

func (l *Layer) putPredecessor(p *peer, m *message) {
	p.tail = wire.AppendString(appendID(l.begin(p, recordPredecessor, 0), m.id), m.Label)
}

func (l *Layer) putPriority(p *peer, kind recordKind, id messageID, pr priority) {
	p.tail = wire.AppendUint(appendID(l.begin(p, kind, 0), id), pr)
}

func (l *Layer) putCarriedFinal(p *peer, m *message) {
	l.putPriority(p, recordCarriedFinal, m.id, m.priority)
	p.tail = wire.AppendString(wire.AppendUint(p.tail, m.sites), m.Label)
}

func (l *Layer) putHeld(id messageID) {
	p := l.peers[id.origin]
	p.tail = wire.AppendUint(l.begin(p, recordHeld, 0), id.seq)
}

func (l *Layer) putStable(p *peer, s seq) {
	p.tail = wire.AppendUint(wire.AppendUint(l.begin(p, recordStable, 0), s), l.origins[l.self].stable)
}

func (l *Layer) putToAll(kind recordKind) {
	for p := range l.others() {
		p.tail = l.begin(p, kind, 0)
	}
}

func (l *Layer) putAction(p *peer, a action) {
	start := func(kind actionKind, size int) []byte {
		return append(appendSender(l.begin(p, recordAction, size), a.from), byte(kind))
	}
	switch r := a.request.(type) {
	case *port.Cast:
		p.tail = appendCast(start(actionCast, len(r.Payload)), r)
		p.appendPayload(r.Payload)
	case *port.Join:
		b := wire.AppendString(start(actionJoin, 0), r.Group)
		p.tail = wire.AppendBytes(wire.AppendBool(wire.AppendBool(b, r.MustExist), r.Closed), r.Note)
	case *port.Leave:
		p.tail = wire.AppendString(start(actionLeave, 0), r.Group)
	case *port.Exit:
		p.tail = wire.AppendBool(start(actionExit, 0), r.Failed)
	}
}

func (l *Layer) putReport(p *peer, r report) {
	b := wire.AppendBool(l.begin(p, recordReport, 0), r.hasDirectory)
	p.tail = wire.AppendUint(wire.AppendUint(b, r.round), r.readyIn)
}

// putDirectory sends each group as a record of its own, so that no packet grows with their number.
func (l *Layer) putDirectory(p *peer) {
	for _, name := range sortedKeys(l.dir.groups) {
		g := l.dir.groups[name]
		b := wire.AppendBool(wire.AppendString(l.begin(p, recordGroup, 0), name), g.closed)
		b = wire.AppendUint(wire.AppendUint(b, g.view.Epoch), g.view.ID)
		for _, list := range [][]ids.ProcessID{g.view.Members, g.view.Joined, g.view.Left, g.view.Failed} {
			b = wire.AppendList(b, list, wire.AppendProcess)
		}
		p.tail = wire.AppendBytes(b, g.view.Note)
	}
	b := wire.AppendUint(wire.AppendUint(l.begin(p, recordDirectory, 0), l.dir.round), l.dir.lastEpoch)
	p.tail = wire.AppendList(b, l.dir.sites, func(b []byte, s siteRecord) []byte {
		return wire.AppendList(wire.AppendSite(b, s.id), s.exited, func(b []byte, run span) []byte {
			return wire.AppendUint(wire.AppendUint(b, run.first), run.last)
		})
	})
}
