package quorum

import "math"

// Members that have been removed may go on committing in a view, on an order of their own. The survivors meanwhile
// deliver the casts that were numbered again, and perhaps a join or a leave, before they hear of any failure. A log
// that has those is longer, or has a later stamp, and may yet lack what was answered.
//
// So a view, or a cast that was numbered again, puts the log in doubt. Nothing commits, and what is added counts for
// nothing in a recovery, until a majority of the seats have spoken in a later view. They have then all left the earlier
// views with this same log, and an entry records that. The view that creates the group has the lobby's word instead.

// noFloor is the floor of a log that is in doubt.
const noFloor Index = math.MaxUint64

// Trusted is the last entry that counts in a recovery.
func (s *Summary) Trusted() Place {
	if s.Doubt != nil {
		return *s.Doubt
	}
	return s.Place
}

// doubt comes before an entry is counted in Place.
func (s *Summary) doubt() {
	if s.Doubt == nil {
		s.Doubt = new(s.Place)
	}
}

func (m *Member) onRenumbered() {
	if m.renumbered = true; m.floor != noFloor {
		m.log.append(Entry{Body: []byte{byte(kindDoubt)}})
		m.floor = noFloor
	}
}

func (m *Member) vouch() {
	if m.floor == noFloor && !m.renumbered && m.announced() >= m.viewAt {
		m.log.append(Entry{Body: []byte{byte(kindVouch)}})
		m.floor = m.log.Last()
	}
}

// announced is how far a majority has synced, by the notices that have been delivered. So every member finds the same
// at one place in the order, as far as this view's entries go.
func (m *Member) announced() Index {
	return Index(m.log.last.Seats.reached(func(id string) uint64 {
		if p := m.holder(id); p != nil {
			return uint64(p.synced)
		}
		return 0
	}))
}
