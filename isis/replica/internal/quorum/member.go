package quorum

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/isis-go/toolkit/isis"
)

// ErrTermOver means that a member must leave, and the group recover.
var ErrTermOver = errors.New("replica: too few of the group's copies are left")

// Member is one process's part in the group. Its inputs are the group's deliveries, in order, and its own disk's
// progress.
type Member struct {
	log     *Log
	self    isis.ProcessID
	durable bool // the group is, although an observer itself may not be
	nonce   uint64

	viewID uint64
	viewAt Index // the view's entry
	floor  Index // with seats, nothing more commits until a majority has this entry
	peers  []*peer
	own    *peer

	renumbered bool // a cast of this view was

	joinedAt Index
	serving  bool
	stable   Index
	due      bool
	words    []Word

	notices
	admission
	seating
}

// peer is a member of the present view, this one included.
type peer struct {
	id     isis.ProcessID
	copy   Copy // zero unless its disk can count
	synced Index
	progress
	greeting
}

// Lead is the right to create the group.
type Lead struct {
	Term   Term   // with seats
	Forced bool   // it goes on without a copy that was declared lost
	Seats  *Seats // if forced; History is yet to be drawn
}

// NewMember needs a log that has caught up with the view that admits self. nonce is random.
func NewMember(log *Log, self isis.ProcessID, durableGroup bool, nonce uint64) *Member {
	return &Member{log: log, self: self, durable: durableGroup, nonce: nonce | 1}
}

// View takes a view of the group. lead counts only if the view creates it. After an error the member must leave.
func (m *Member) View(now time.Time, v isis.View, lead Lead) error {
	l := m.log
	first := m.own == nil
	m.setPeers(v.Members)
	if err := m.checkTerm(v, first); err != nil {
		return err
	}
	entry := &View{Epoch: v.Epoch, Members: v.Members, Left: v.Left}
	term := l.last.Place.Stamp.Term
	if v.ID == 1 {
		entry.Life, entry.Forced, term = m.nonce, lead.Forced, lead.Term
		if lead.Seats != nil {
			seats := *lead.Seats
			forks := append(slices.Clip(l.last.Seats.Forks), Fork{l.last.Seats.History, l.last.Trusted(), l.taken.Ops})
			seats.History, seats.Forks, entry.Seats = m.nonce, forks[max(0, len(forks)-maxForks):], &seats
		}
	}
	if l.last.Seated() {
		entry.Stamp = &Stamp{term, v.ID}
	}
	l.append(viewEntry(entry))
	m.viewID, m.viewAt, m.floor, m.due = v.ID, l.Last(), l.Last(), true
	if m.renumbered = false; l.last.Doubt != nil {
		m.floor = noFloor
	}
	if first {
		m.joinedAt = m.viewAt
	}
	m.restartNotices()
	m.restartAdmission(first)
	m.noteAbsences(now)
	m.advance()
	return nil
}

// setPeers keeps what is known of those that stay. Of two processes with one copy's name, the younger never counts.
func (m *Member) setPeers(members []isis.ProcessID) {
	old := m.peers
	m.peers = nil
	for _, id := range members {
		p := &peer{id: id}
		if i := slices.IndexFunc(old, func(p *peer) bool { return p.id == id }); i >= 0 {
			p = old[i]
		} else if c, durable := CopyOf(m.log.Group, id); durable && m.holder(c.ID) == nil {
			p.copy = c
		}
		if m.peers = append(m.peers, p); id == m.self {
			m.own = p
		}
	}
}

// checkTerm ends a term whose survivors may lack a committed entry. A joiner's donor has made the same checks.
func (m *Member) checkTerm(v isis.View, first bool) error {
	s := &m.log.last
	if first || !m.durable || len(v.Left)+len(v.Failed) == 0 && !v.Gap {
		return nil
	}
	if !s.Seated() {
		if len(CopiesAmong(m.log.Group, v.Members)) == 0 {
			return ErrTermOver // for an observer
		}
		return nil
	}
	stayed := func(id string) bool { p := m.holder(id); return p != nil && !slices.Contains(v.Joined, p.id) }
	if more, _ := s.Seats.lacking(stayed); more > 0 || v.Gap {
		return ErrTermOver
	}
	return nil
}

func (m *Member) holder(id string) *peer {
	for _, p := range m.peers {
		if p.copy.ID == id && id != "" {
			return p
		}
	}
	return nil
}

func (m *Member) present(id string) bool { return m.holder(id) != nil }

func (m *Member) rank(id isis.ProcessID) int {
	return slices.IndexFunc(m.peers, func(p *peer) bool { return p.id == id })
}

// Deliver takes a message, whose body it may keep. After an error the replica must stop.
func (m *Member) Deliver(from isis.ProcessID, route Route, body []byte) error {
	rank, seated := m.rank(from), m.log.last.Seated()
	switch {
	case route == Aside:
		if rank >= 0 && !seated {
			m.onAside(m.peers[rank], body)
		}
		return nil
	case route != Labelled && !seated:
		m.holdEarly(earlyCast{from, route, body})
		return nil
	case len(body) == 0:
		return ErrUnknownFormat
	case rank < 0:
		return fmt.Errorf("%w: %v sent an operation, and is no member", isis.ErrIncompatible, from)
	}
	if route == Renumbered {
		m.onRenumbered()
	}
	switch kind := Kind(body[0]); {
	case kind == KindBarrier && route == Labelled:
		return m.onLabelledBarrier(m.peers[rank], body)
	case route == Labelled && seated:
		return ErrUnknownFormat
	case kind == KindOp, kind == KindWithdraw, kind == KindFounded:
		m.log.append(Entry{Rank: rank, Body: body})
		if !seated {
			m.advance()
		}
		return nil
	case kind == KindBarrier:
		return m.onSequencedBarrier(m.peers[rank], body)
	case kind == kindNotice && seated:
		return m.onNotice(m.peers[rank], body[1:])
	case kind == KindSeats && seated:
		return m.onProposal(body)
	}
	return ErrUnknownFormat
}

// Route says how this member's requests must travel now.
func (m *Member) Route() Route {
	switch {
	case m.log.last.Seated():
		return Sequenced
	case m.adopting != nil:
		return Held
	}
	return Labelled
}

// Stable is the index up to which entries may be answered. They have been applied.
func (m *Member) Stable() Index { return min(m.stable, m.log.applied) }

// Due tells whether a delivery may have given Casts something new. So may Synced, and the time.
func (m *Member) Due() bool { return m.due }

// Casts appends what this member should now cast, in order. idle says that every request which was given the route
// Labelled has been cast.
func (m *Member) Casts(into []Cast, now time.Time, idle bool) []Cast {
	if m.due = false; m.own == nil {
		return into
	}
	if m.durable {
		into = m.appendNotice(into, now)
		if m.log.last.Seated() {
			into = m.appendClaim(into, now)
		} else {
			into = m.appendGreetings(into, idle)
		}
	}
	m.serving = m.serving || m.mayServe(now)
	return into
}

// Serving tells whether the member has all that it needs to take requests, as of the last Casts. It stays true.
func (m *Member) Serving() bool { return m.serving }

func (m *Member) mayServe(now time.Time) bool {
	switch {
	case !m.durable:
		return true
	case m.log.last.Seated():
		return m.Stable() >= m.joinedAt && m.syncedHere >= m.joinedAt && m.seatIsSettled(now)
	}
	return m.admitted()
}
