package quorum

import (
	"slices"

	"github.com/isis-go/toolkit/isis"
)

// In a durable group without seats, a joiner greets the others once it has stored the state. From that point in the
// order they answer nothing that its disk lacks. A greeting is a barrier, whose other fields the first release ignores.
//
// Greetings also say how many seats their senders ask for. Once every replica of a view has greeted, and enough ask,
// all hold their requests back and say so. After the last of those words they record the seats, and change to sequenced
// casts, which have no order with the earlier ones. A view starts all this again.

// The Op of a barrier that is no read.
const (
	opGreeting = "greeting"
	opHolding  = "holding"
)

// greeting is what a peer's barriers have said.
type greeting struct {
	serves     bool // answers wait for its disk
	servesFrom Index
	greeted    bool   // in this view
	asks       uint64 // for so many seats
	allowed    bool   // it knows that the cluster's level allows them
	holding    bool
}

type admission struct {
	allowedHere bool
	sentFounded bool
	sentFirst   bool // greeting
	greet       bool // another is due
	greetedAt   Index
	adopting    *Seats
	sentHolding bool
	early       []earlyCast
}

// earlyCast is from a member that has recorded the seats before this one. Its flow control does not bound these, but
// they come only while one labelled cast is on its way.
type earlyCast struct {
	from  isis.ProcessID
	route Route
	body  []byte
}

// AllowSeats hears that the cluster's level allows a group to take seats.
func (m *Member) AllowSeats() { m.allowedHere, m.greet, m.due = true, true, true }

func (m *Member) restartAdmission(first bool) {
	for _, p := range m.peers {
		// In its first view, a replica cannot tell which of the older members have greeted. It assumes all.
		if p.greeted, p.holding = false, false; first && p.copy.ID != "" {
			p.serves, p.servesFrom = true, m.viewAt
		}
	}
	m.adopting, m.sentHolding, m.early, m.greet = nil, false, nil, m.asks() > 0
}

func (m *Member) asks() uint64 {
	if m.log.Observer {
		return 0
	}
	return uint64(m.log.Copies)
}

// lackingFounders holds a new history back until it is on enough disks. Meeting in the lobby is not enough: a power cut
// could leave all but the group's creator empty, and free to found a second history without it.
func (m *Member) lackingFounders() int {
	if !m.durable || !m.log.last.unfounded() || m.log.Observer || m.sentFounded {
		return 0
	}
	lacking := max(m.log.Founders, m.log.Copies)
	for _, p := range m.peers {
		disagrees := m.asks() > 0 && p.greeted && p.asks != m.asks()
		if p.copy.ID != "" && (p.heard || p == m.own) && !disagrees {
			lacking--
		}
	}
	return lacking
}

// awaitsSeats tells whether the group is new, and every copy so far has asked to found it with seats.
func (m *Member) awaitsSeats() bool {
	return m.asks() > 0 && m.log.last.unfounded() &&
		!slices.ContainsFunc(m.peers, func(p *peer) bool { return p.copy.ID != "" && (p.old || p.greeted && p.asks == 0) })
}

// admitted tells whether this disk holds all that came before its greeting, which others may have answered without it.
func (m *Member) admitted() bool {
	return m.greetedAt > 0 && min(m.Stable(), m.syncedHere) >= m.greetedAt && !m.awaitsSeats()
}

func (m *Member) appendGreetings(into []Cast, idle bool) []Cast {
	say := func(q Request) { into = append(into, Cast{Labelled, q.Append(nil)}) }
	switch {
	case m.syncedHere < m.joinedAt:
	case m.adopting != nil:
		if idle && !m.sentHolding {
			m.sentHolding = true
			say(Request{Kind: KindBarrier, Op: opHolding, Arg: appendNumbers(nil, m.viewID)})
		}
	case m.asks() == 0 && !m.sentFirst && m.lackingFounders() > 0:
	case m.greet || !m.sentFirst:
		// A restored history is marked even by a single founder, to tell it from another restore of the same backup.
		marks := m.log.Founders > 1 || m.log.last.Origin() != 0
		if m.asks() == 0 && !m.sentFirst && marks && m.log.last.unfounded() && !m.log.Observer {
			m.sentFounded = true
			say(Request{Kind: KindFounded})
		}
		m.greet, m.sentFirst = false, true
		say(Request{Kind: KindBarrier, Op: opGreeting, Arg: appendNumbers(nil, m.asks(), flag(m.allowedHere), m.nonce)})
	}
	return into
}

func (m *Member) onLabelledBarrier(from *peer, body []byte) error {
	q, err := ParseRequest(body)
	if err != nil || m.log.last.Seated() {
		return err
	}
	if !from.serves && from.copy.ID != "" {
		from.serves, from.servesFrom = true, m.log.Last()
	}
	var allowed, nonce, view uint64
	switch {
	case q.Op == opGreeting && m.adopting == nil && cutNumbers(q.Arg, &from.asks, &allowed, &nonce):
		from.greeted, from.allowed, m.due = true, allowed != 0, true
		if from == m.own && m.greetedAt == 0 {
			m.greetedAt = m.log.Last()
		}
		m.greet = m.greet || from.asks > 0 && !m.own.greeted && m.asks() == 0
		m.considerAdoption(nonce)
	case q.Op == opHolding && m.adopting != nil && cutNumbers(q.Arg, &view) && view == m.viewID:
		if from.holding = true; m.everyReplica(func(p *peer) bool { return p.holding }) {
			return m.adopt()
		}
	case q.Op == "" && from == m.own:
		m.confirmed = append(m.confirmed, Confirmation{q.Serial, m.log.Last()})
	case q.Op != "" && q.Op != opGreeting && q.Op != opHolding:
		m.onWord(from, q)
	}
	return nil
}

func (m *Member) everyReplica(holds func(*peer) bool) bool {
	return !slices.ContainsFunc(m.peers, func(p *peer) bool { return IsReplica(m.log.Group, p.id) && !holds(p) })
}

// considerAdoption gives the seats to the oldest copies that ask for one number.
func (m *Member) considerAdoption(nonce uint64) {
	if !m.everyReplica(func(p *peer) bool { return p.greeted }) ||
		!slices.ContainsFunc(m.peers, func(p *peer) bool { return p.greeted && p.allowed }) {
		return
	}
	askers := map[uint64][]Copy{}
	for _, p := range m.peers {
		if p.copy.ID == "" || p.asks == 0 || p.asks > MaxSeats {
			continue
		}
		if askers[p.asks] = append(askers[p.asks], p.copy); len(askers[p.asks]) == int(p.asks) {
			m.adopting = &Seats{History: nonce | 1, Version: 1, Count: int(p.asks), Holders: askers[p.asks]}
			return
		}
	}
}

func (m *Member) holdEarly(c earlyCast) {
	if m.adopting != nil {
		m.early = append(m.early, c)
	}
}

func (m *Member) adopt() error {
	m.log.append(seatsEntry(m.adopting))
	m.floor, m.seatsAt = m.log.Last(), m.log.Last()
	early := m.early
	m.adopting, m.early, m.due = nil, nil, true
	for _, c := range early {
		if err := m.Deliver(c.from, c.route, c.body); err != nil {
			return err
		}
	}
	return nil
}
