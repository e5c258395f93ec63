package node

import (
	"slices"
	"time"

	"go.uber.org/zap"

	"github.com/isis-go/toolkit/bcast"
	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/site/engine"
)

const (
	// A holdup is logged when two looks in a row have found it.
	lookEvery = time.Second
	// It is over when this many in a row have not, so that one that comes and goes is logged once.
	looksToClear = 5
	// Beyond this many new ones at a look, the rest wait for the next.
	namedPerLook = 4
)

// Cause is the word for why a member holds its group up, as in isis.Holdup. It is empty if the member does not.
func Cause(lag engine.Lag) string {
	switch lag.Holds {
	case bcast.SlowLink:
		return "link"
	case bcast.SlowProcess:
		return "process"
	default:
		return ""
	}
}

// holdup is a member that makes a group wait, and the round trip to its site.
type holdup struct {
	engine.Lag
	roundTrip time.Duration
}

// culprit is a slow site, or a slow process. It gets one line, however many groups it holds up.
type culprit struct {
	site    ids.SiteID
	process ids.ProcessNumber // zero for a site
}

func (h holdup) culprit() culprit {
	if h.Holds == bcast.SlowLink {
		return culprit{site: h.Member.Site}
	}
	return culprit{h.Member.Site, h.Member.Number}
}

// watchHoldups has a goroutine to itself, so that the engine waits only while the lags are listed.
func (n *Node) watchHoldups() {
	ticker := time.NewTicker(lookEvery)
	defer ticker.Stop()
	log := holdupLog{log: n.log}
	for {
		select {
		case <-n.ctx.Done():
			return
		case <-ticker.C:
		}
		now, ok := n.enter()
		if !ok {
			return
		}
		var found []holdup
		for _, lag := range n.life.engine.Lags() {
			if lag.Holds != bcast.NoHoldup {
				found = append(found, holdup{lag, n.life.engine.RoundTrip(lag.Member.Site)})
			}
		}
		n.mu.Unlock() // the engine had no input, so there is nothing to carry out
		log.look(now, found)
	}
}

// holdupLog turns a series of looks into one line at the start of each spell, and one at its end.
type holdupLog struct {
	log    *zap.Logger
	spells []*spell // oldest first
}

// spell is a time during which one culprit makes others wait.
type spell struct {
	worst       holdup // the one that the lines name
	first, last ids.Time
	memberships int // that the present look found
	missed      int // looks since the last that found it
	named       bool
}

func (l *holdupLog) look(now ids.Time, found []holdup) {
	l.note(now, found)
	room := namedPerLook
	l.spells = slices.DeleteFunc(l.spells, func(s *spell) (over bool) {
		if s.memberships == 0 {
			s.missed++
			if s.named && s.missed == looksToClear {
				lasted := s.last.Sub(s.first).Round(time.Second)
				l.log.Info("a group is no longer held up", append(s.names(), zap.Duration("lasted", lasted))...)
			}
			return !s.named || s.missed == looksToClear
		}
		if !s.named && s.first < now && room > 0 {
			s.named, room = true, room-1
			l.log.Warn("a group is held up", append(s.names(), s.figures()...)...)
		}
		return false
	})
}

// note puts what a look found down to the spells, and opens one for each new culprit.
func (l *holdupLog) note(now ids.Time, found []holdup) {
	spells := make(map[culprit]*spell, len(l.spells))
	for _, s := range l.spells {
		s.memberships, spells[s.worst.culprit()] = 0, s
	}
	for _, h := range found {
		s := spells[h.culprit()]
		if s == nil {
			s = &spell{first: now}
			l.spells, spells[h.culprit()] = append(l.spells, s), s
		}
		if !s.named && (s.memberships == 0 || h.Unheld > s.worst.Unheld) {
			s.worst = h
		}
		s.last, s.missed = now, 0
		s.memberships++
	}
}

func (s *spell) names() []zap.Field {
	h := s.worst
	return []zap.Field{
		zap.String("group", h.Group), zap.Stringer("member", h.Member), zap.String("peer", h.Member.Site.Name),
		zap.String("cause", Cause(h.Lag)),
	}
}

func (s *spell) figures() []zap.Field {
	h := s.worst
	return []zap.Field{
		zap.Duration("round_trip", h.roundTrip), zap.Int64("unheld", int64(h.Unheld)), zap.Duration("age", h.Age),
		zap.Int64("unread", int64(h.Unread)), zap.Int("memberships", s.memberships),
	}
}
