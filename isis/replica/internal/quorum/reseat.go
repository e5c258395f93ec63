package quorum

import (
	"errors"
	"fmt"
	"slices"
	"time"
)

// Any member may propose seats. Whether a proposal enters the log follows from the group's order alone, so all agree.

// vacantAfter is how long a copy must be absent before one at another site takes its seat.
const vacantAfter = time.Minute

type seating struct {
	seatsAt     Index // the latest record of seats that this member saw delivered
	absentSince map[string]time.Time
	departedAt  time.Time // when a view last removed a copy
	copies      []Copy    // of the latest view
	proposed    proposal
}

// proposal is what makes it useless to propose again.
type proposal struct {
	view, version uint64
	count         int
}

func (m *Member) noteAbsences(now time.Time) {
	if len(without(m.copies, m.present)) > 0 {
		m.departedAt = now
	}
	m.copies = CopiesAmong(m.log.Group, m.log.last.Members)
	since := map[string]time.Time{}
	for _, c := range without(m.log.last.Seats.Holders, m.present) {
		if since[c.ID] = now; !m.absentSince[c.ID].IsZero() {
			since[c.ID] = m.absentSince[c.ID]
		}
	}
	m.absentSince = since
}

func (m *Member) onProposal(body []byte) error {
	e, err := ParseEntry(append([]byte{0}, body...))
	if err != nil {
		return err
	}
	seats, next := &m.log.last.Seats, *e.Seats
	next.History, next.Former, next.Forks = seats.History, seats.Holders, seats.Forks
	if more, _ := next.lacking(m.present); more == 0 && !seats.changing() && next.Version == seats.Version+1 {
		m.recordSeats(&next)
	}
	return nil
}

func (m *Member) finishChange() {
	if seats := m.log.last.Seats; seats.changing() && m.announced() >= max(m.floor, m.seatsAt) {
		seats.Version, seats.Former = seats.Version+1, nil
		m.recordSeats(&seats)
	}
}

func (m *Member) recordSeats(s *Seats) {
	m.log.append(seatsEntry(s))
	m.seatsAt, m.due = m.log.Last(), true
}

// settled tells whether the latest seats have committed, and may be changed.
func (m *Member) settled() bool {
	return !m.log.last.Seats.changing() && m.stable >= max(m.floor, m.seatsAt)
}

// claim returns the holders with this copy among them, if it has no seat and one is free.
func (m *Member) claim(now time.Time) []Copy {
	seats, self := &m.log.last.Seats, m.own.copy
	if self.ID == "" || seats.Holds(self.ID) {
		return nil
	}
	if len(seats.Holders) < seats.Count {
		return append(slices.Clip(seats.Holders), self)
	}
	free := slices.IndexFunc(seats.Holders, func(c Copy) bool { return !m.present(c.ID) && c.Site == self.Site })
	if free < 0 {
		free = slices.IndexFunc(seats.Holders, func(c Copy) bool {
			since, absent := m.absentSince[c.ID]
			return absent && now.Sub(since) >= vacantAfter
		})
	}
	if free < 0 {
		return nil
	}
	return slices.Replace(slices.Clone(seats.Holders), free, free+1, self)
}

// seatIsSettled holds a joiner back until it has the seat that is free for it, so that the group can then spare
// another.
func (m *Member) seatIsSettled(now time.Time) bool {
	if m.log.last.Seats.Holds(m.own.copy.ID) {
		return m.settled()
	}
	return m.claim(now) == nil
}

func (m *Member) appendClaim(into []Cast, now time.Time) []Cast {
	if holders := m.claim(now); holders != nil && m.settled() && m.syncedHere >= m.floor {
		return m.propose(into, m.log.last.Seats.Count, holders)
	}
	return into
}

func (m *Member) propose(into []Cast, count int, holders []Copy) []Cast {
	seats := &m.log.last.Seats
	if p := (proposal{m.viewID, seats.Version, count}); p != m.proposed {
		m.proposed = p
		next := Seats{History: seats.History, Version: seats.Version + 1, Count: count, Holders: holders}
		into = append(into, Cast{Sequenced, seatsEntry(&next).Body})
	}
	return into
}

// Resize works toward a number of seats, and is to be called again after any change until it is done. It keeps the
// holders that are present, then those that are absent, and gives new seats to the oldest copies that have caught up.
func (m *Member) Resize(count int) (casts []Cast, done bool, err error) {
	seats := &m.log.last.Seats
	switch {
	case !m.log.last.Seated():
		return nil, false, errors.New("it has no seats yet; open enough of its replicas with Copies")
	case !m.settled():
		return nil, false, nil
	case seats.Count == count:
		return nil, true, nil
	}
	absent := without(seats.Holders, m.present)
	holders := union(without(seats.Holders, func(id string) bool { return !m.present(id) }), absent)
	if all := union(holders, m.copies); len(all) < count {
		return nil, false, fmt.Errorf("it has too few copies; first open %d more", count-len(all))
	}
	holders = union(holders, without(m.copies, func(id string) bool { return m.syncedAt(m.holder(id)) < m.floor }))
	if len(holders) < count {
		return nil, false, nil
	}
	return m.propose(nil, count, holders[:count]), false, nil
}
