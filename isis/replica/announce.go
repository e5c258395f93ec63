package replica

import (
	"errors"
	"time"

	"github.com/isis-go/toolkit/internal/pulse"
	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/replica/internal/quorum"
)

// tick is how often the rules of a durable group are told the time, if nothing else happens.
const tick = time.Second

// keepAnnouncing tells the rules how far the disk has come, and casts what they then have to say. All that has gathered
// since the last round shares the next.
func (m *member[S]) keepAnnouncing() {
	var synced <-chan struct{}
	var ticks <-chan time.Time
	if m.r.journal != nil {
		synced = m.r.journal.Progress()
	}
	if m.durable {
		ticks = time.Tick(tick)
	}
	var casts []quorum.Cast
	for m.ctx.Err() == nil {
		casts = m.consult(casts[:0])
		m.castAll(casts)
		select {
		case <-synced:
		case <-m.due:
		case <-ticks:
			m.checkProgress()
		case <-m.ctx.Done():
		}
	}
}

func (m *member[S]) consult(into []quorum.Cast) []quorum.Cast {
	r, now := m.r, time.Now()
	r.logMu.Lock()
	defer r.logMu.Unlock()
	if m.ctx.Err() != nil {
		return nil
	}
	if !m.rules.Serving() {
		defer m.news.Fire()
	}
	if r.journal == nil {
		m.rules.Synced(r.log.Last())
	} else {
		m.rules.Synced(quorum.Index(r.journal.Synced()))
	}
	if r.flush(); r.disk.Torn && !r.inline {
		r.disk.Torn = false // the view that follows the group's whole log is on its way to the disk
		r.journal.ClearTorn()
	}
	if m.snapshotDue(now) {
		m.startCompacting()
	}
	into = m.rules.Casts(into, now, m.route == quorum.Held && m.idle())
	m.publish(nil)
	return into
}

// castAll passes the requests that wait for flow control, since their answers depend on these.
func (m *member[S]) castAll(casts []quorum.Cast) {
	for _, c := range casts {
		err := m.cast(m.urgent, c)
		if errors.Is(err, isis.ErrBackpressure) {
			err = m.cast(m.ctx, c)
		}
		if err != nil && !m.isLeaving() {
			m.end(err)
		}
	}
}

// followLevel tells the rules once the cluster's level allows seats, if this replica asks for them or the group has
// them.
func (m *member[S]) followLevel() {
	for m.ctx.Err() == nil {
		var retry <-chan time.Time
		rerouted := m.rerouted.Next()
		if m.r.copies != nil || m.sequenced.Load() {
			if m.checkLevel(m.ctx) == nil {
				m.r.logMu.Lock()
				defer m.r.logMu.Unlock()
				m.rules.AllowSeats()
				pulse.Nudge(m.due)
				return
			}
			retry = time.After(levelCheck)
		}
		select {
		case <-rerouted:
		case <-retry:
		case <-m.ctx.Done():
		}
	}
}
