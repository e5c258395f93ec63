package quorum

import (
	"slices"
	"time"

	"github.com/isis-go/toolkit/isis"
)

// Standing is what a member knows of one replica of its group.
type Standing struct {
	Copy                                   // the ID is empty in memory, and for an observer
	Process                 isis.ProcessID // if present
	Seat, Present, Observer bool
	Old                     bool   // it runs the first release
	Lag                     uint64 // entries of this log that it is not known to have synced
}

// Standings lists the replicas of the view, oldest first, and then the holders of seats that are absent.
func (m *Member) Standings() (all []Standing) {
	l := m.log
	for _, p := range m.peers {
		if !IsReplica(l.Group, p.id) {
			continue
		}
		s := Standing{Copy: Copy{p.copy.ID, p.id.Site()}, Process: p.id, Present: true, Old: p.old}
		s.Seat, s.Observer = l.last.Seats.Holds(p.copy.ID), p.id.Name() == l.Group+observerSuffix
		if m.durable {
			s.Lag = uint64(l.Last() - min(l.Last(), max(m.syncedAt(p), m.joinedAt-1)))
		}
		all = append(all, s)
	}
	return append(all, l.absentSeats(m.present)...)
}

// Standings is for a replica that is not a member. It lists the holders of seats.
func (l *Log) Standings() []Standing { return l.absentSeats(func(string) bool { return false }) }

func (l *Log) absentSeats(present func(id string) bool) (all []Standing) {
	for _, c := range without(union(l.last.Seats.Holders, l.last.Seats.Former), present) {
		all = append(all, Standing{Copy: c, Seat: true})
	}
	return all
}

// IsDonor tells whether this is the oldest replica, which is the one that encodes its state for a joiner. In a
// durable group only copies count.
func (m *Member) IsDonor() bool {
	oldest := slices.IndexFunc(m.peers, func(p *peer) bool {
		return p.copy.ID != "" || !m.durable && IsReplica(m.log.Group, p.id)
	})
	return oldest >= 0 && m.peers[oldest] == m.own
}

// Turn spreads the copies' snapshots out. It returns how far into the copies this one ranks, from 0 to below 1, and
// whether a snapshot had better wait: another copy is taking one, or one that has just gone may soon need the log.
func (m *Member) Turn(now time.Time) (rank float64, wait bool) {
	wait = !m.departedAt.IsZero() && now.Sub(m.departedAt) < vacantAfter ||
		slices.ContainsFunc(m.peers, func(p *peer) bool { return p.busy && p != m.own })
	return float64(m.rank(m.self)) / float64(len(m.peers)), wait
}

// Waiting is whom a group needs before it can serve.
type Waiting struct {
	For      []Copy
	Damaged  []Copy // those of For that are running, and have no say
	Founders int
	Seats    int // how many of For make a majority; 0 if all are needed
}

// Waiting returns nil unless more copies must join before this member serves.
func (m *Member) Waiting() *Waiting {
	if s := &m.log.last; s.Seated() {
		if more, absent := s.Seats.lacking(m.present); more > 0 {
			return &Waiting{For: absent, Seats: more}
		}
	} else if more := m.lackingFounders(); more > 0 {
		return &Waiting{Founders: more}
	}
	return nil
}
