package quorum

import (
	"math"
	"slices"
	"time"
)

// A notice says how far its sender's disk has come, counted from the entry of the present view. With seats it is a
// sequenced cast, and so waits for no laggard. It then also confirms the barriers of linearizable reads.

// observerPace is the least time between an observer's notices, which only show its lag.
const observerPace = time.Second

type notice struct {
	view     uint64
	entries  uint64 // synced, from the view's own on
	barriers uint64 // delivered in the view
	busy     uint64 // 1 while it takes a snapshot
	count    uint64 // without seats: the [Point.Count] that is synced, which is all that the first release says or reads
}

// progress is what a peer's notices have said, besides how far it has synced.
type progress struct {
	barriers uint64
	busy     bool
	heard    bool
	old      bool   // it runs the first release
	count    uint64 // if so
}

type notices struct {
	syncedHere Index // ahead of this member's own notices
	busy       bool
	barriers   uint64
	reads      []read
	confirmed  []Confirmation
	told       notice
	toldAt     time.Time
}

// read is a barrier of this member's that a majority has yet to confirm.
type read struct {
	Confirmation
	nth uint64 // of the view's barriers; never reached if it came in an earlier view
}

// Confirmation says that a linearizable read may be made once Index is stable.
type Confirmation struct {
	Serial Serial
	Index  Index
}

// Confirmations returns those that are new. The slice is good until the next input.
func (m *Member) Confirmations() []Confirmation {
	confirmed := m.confirmed
	m.confirmed = m.confirmed[:0]
	return confirmed
}

// Synced hears how far this replica's journal is on disk. Without one, that is the whole log.
func (m *Member) Synced(index Index) {
	if m.syncedHere = index; m.own != nil {
		m.advance()
		m.log.noteUse(m.Stable())
	}
}

// Applied follows [Log.Applied].
func (m *Member) Applied() {
	if m.own == nil || !m.durable {
		return
	}
	if !m.log.last.Seated() {
		m.advance()
		m.due = m.due || m.log.trail.pointAt(m.syncedHere).Count > m.told.count
	}
	m.due = m.due || !m.serving || m.log.taken.Used && !m.log.note.Used && m.log.Copy != ""
}

// SetBusy tells the others whether this copy is taking a snapshot.
func (m *Member) SetBusy(busy bool) { m.busy, m.due = busy, true }

func (m *Member) restartNotices() {
	m.barriers = 0
	for _, p := range m.peers {
		p.barriers = 0
	}
	for i := range m.reads {
		m.reads[i].nth = math.MaxUint64
	}
}

func (m *Member) appendNotice(into []Cast, now time.Time) []Cast {
	n := notice{view: m.viewID, barriers: m.barriers, busy: flag(m.busy)}
	if m.syncedHere >= m.viewAt {
		n.entries = uint64(m.syncedHere-m.viewAt) + 1
	}
	seated := m.log.last.Seated()
	if !seated {
		n.count = m.log.trail.pointAt(m.syncedHere).Count
	}
	switch {
	case n == m.told, m.syncedHere < m.joinedAt, n.entries == 0 && n.barriers == 0 && n.count <= m.told.count:
		return into
	case m.log.Observer && now.Sub(m.toldAt) < observerPace:
		return into
	}
	m.told, m.toldAt = n, now
	if seated {
		body := append(make([]byte, 0, 16), byte(kindNotice))
		return append(into, Cast{Sequenced, appendNumbers(body, n.view, n.entries, n.barriers, n.busy)})
	}
	return append(into, Cast{Aside, appendNumbers(make([]byte, 0, 16), n.count, n.view, n.entries, n.busy)})
}

func (m *Member) onNotice(from *peer, body []byte) error {
	var n notice
	if !cutNumbers(body, &n.view, &n.entries, &n.barriers, &n.busy) || n.view == m.viewID && !m.hear(from, n) {
		return ErrUnknownFormat
	}
	m.vouch()
	m.finishChange()
	m.advance()
	return nil
}

func (m *Member) onAside(from *peer, body []byte) {
	var n notice
	if !cutNumbers(body, &n.count, &n.view, &n.entries, &n.busy) {
		from.old, from.heard = cutNumbers(body, &from.count), true
	} else if n.view == m.viewID {
		m.hear(from, n)
	}
	m.advance()
}

// hear takes a notice of the present view. It reports whether this member has had every entry that it speaks of. One
// that comes aside may be ahead.
func (m *Member) hear(from *peer, n notice) (known bool) {
	if n.entries > 0 {
		from.synced = m.viewAt + Index(n.entries) - 1
	}
	from.barriers, from.busy, from.heard = n.barriers, n.busy != 0, true
	return from.synced <= m.log.Last()
}

func (m *Member) onSequencedBarrier(from *peer, body []byte) error {
	q, err := ParseRequest(body)
	if err != nil {
		return err
	}
	if q.Op != "" {
		m.onWord(from, q)
		return nil
	}
	m.barriers++
	if m.due = true; from == m.own {
		m.reads = append(m.reads, read{Confirmation{q.Serial, m.log.Last()}, m.barriers})
		m.confirmReads()
	}
	return nil
}

// syncedAt is how far a peer's disk is known to have come.
func (m *Member) syncedAt(p *peer) Index {
	switch {
	case p == nil:
		return 0
	case p == m.own:
		return m.syncedHere
	case p.old:
		return m.log.trail.indexAt(p.count)
	}
	return min(p.synced, m.log.Last())
}

func (m *Member) advance() {
	l := m.log
	m.due = m.due || !m.serving
	switch {
	case !m.durable:
		m.stable = l.Last()
	case !l.last.Seated():
		m.advanceWithAll()
	default:
		held := Index(l.last.Seats.reached(func(id string) uint64 { return uint64(m.syncedAt(m.holder(id))) }))
		if held >= m.floor {
			l.commit(held)
			m.stable = l.committed
		}
		m.confirmReads()
	}
}

// advanceWithAll waits for every serving copy. The answering copy's disk alone would do if all came back after a total
// failure. Waiting for the others means that nothing answered is lost when one of them never does.
func (m *Member) advanceWithAll() {
	held, serving := m.log.Last(), false
	for _, p := range m.peers {
		if !p.serves {
			continue
		}
		synced := m.syncedAt(p)
		held, serving = min(held, synced), true
		if n := &m.log.note; p != m.own && synced >= p.servesFrom && !has(n.Backups, p.copy.ID) {
			n.Backups = append(slices.Clip(n.Backups), p.copy)
			m.log.writeNote()
		}
	}
	// Until a copy has synced the view that removes another, its note may name that one as a backup.
	if serving && held >= m.viewAt {
		m.stable = max(m.stable, held)
	}
}

// confirmReads needs a majority to have been in this view after a barrier was cast, so that no later view or term can
// have answered anything before. Its notices of that barrier show this, and so does the commit of any later entry.
func (m *Member) confirmReads() {
	if len(m.reads) == 0 {
		return
	}
	seen := m.log.last.Seats.reached(func(id string) uint64 {
		switch p := m.holder(id); p {
		case nil:
			return 0
		case m.own:
			return m.barriers
		default:
			return p.barriers
		}
	})
	n := 0
	for ; n < len(m.reads) && (m.reads[n].nth <= seen || m.reads[n].Index < m.stable); n++ {
		m.confirmed = append(m.confirmed, m.reads[n].Confirmation)
	}
	m.reads = slices.Delete(m.reads, 0, n)
}
