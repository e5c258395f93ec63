package views

import (
	"slices"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/marks"
)

// pacing spaces out admissions. Each view starts a flush (§4.3.3), during which nothing is delivered, so sites that
// came and failed faster than that could keep the others from delivering anything.
type pacing struct {
	installed  ids.Time   // when this site installed the latest view
	flushed    ids.ViewID // the latest view whose flush has ended here
	admitAfter ids.Time
}

// Flushed reports that the flush of a view has ended here. See Config.AwaitFlush.
func (l *Layer) Flushed(now ids.Time, view ids.ViewID) {
	l.touch(now)
	l.flushed, l.admitAfter = view, now
	// A slow flush may end later at other sites, so the next admission waits as long again, for them to cast too. One
	// that took less than a tick of the clock is not worth that wait.
	if took := now.Sub(l.installed); took > l.cfg.FailAfter/20 {
		l.admitAfter = now.Add(min(took, l.cfg.FailAfter))
	}
}

// admissible returns those of the joiners that a view with the given change may admit now.
func (l *Layer) admissible(c change, joiners []seat) []seat {
	if len(joiners) == 0 {
		return nil
	}
	e := l.latest()
	flushing := l.cfg.AwaitFlush && l.member && (l.flushed != e.id || l.now < l.admitAfter)
	if flushing {
		l.cfg.Marks.Hit(marks.ViewsAdmissionDelayed)
	}
	able := slices.DeleteFunc(slices.Concat(c.kept, c.left), func(s seat) bool {
		return s.id != l.cfg.Self && (!l.reaches(s.id) || !l.peers[s.id].quorate)
	})
	needed := len(able) < e.majority()
	return slices.DeleteFunc(joiners, func(j seat) bool {
		standsBy := j.id != l.cfg.Self && l.peers[j.id].standsBy()
		// Heirs whose votes are needed do not wait, or they would vote in a view that has no majority without them.
		if needed && e.entitles(j.id, j.disk) {
			if standsBy {
				l.cfg.Marks.Hit(marks.ViewsDampedButNeeded)
			}
			return false
		}
		return flushing || standsBy
	})
}

// delaysHeir reports whether a view would leave out an heir that asks to be in it. Such a view is proposed
// only once the members have shown, by answering an inquiry, that they are a majority without the heirs.
func (l *Layer) delaysHeir(next *entry) bool {
	e := l.latest()
	return e != nil && slices.ContainsFunc(l.joiners(), func(j seat) bool {
		return e.entitles(j.id, j.disk) && !hasName(next.seats, j)
	})
}

// spurnsVoter reports whether a view would leave out a site whose answer the inquiry for it may have counted.
func (l *Layer) spurnsVoter(next *entry) bool {
	return l.delaysHeir(next) || len(l.expulsions.pending) > 0
}

// membersAnswered reports whether a majority has answered the present attempt, not counting heirs or the expelled.
func (l *Layer) membersAnswered() bool {
	e := l.latest()
	silent := slices.DeleteFunc(slices.Clone(e.seats), func(s seat) bool {
		return l.attempt.answered[s.id] && l.expulsionOf(s.id) == nil
	})
	return len(e.seats)-len(silent) >= e.majority()
}

// admit adds the joiners whose names are free, as far as there is room. Restarted sites go first.
func (c *change) admit(joiners []seat) {
	for _, restarted := range []bool{true, false} {
		for _, j := range joiners {
			if hasName(c.failed, j) == restarted && !hasName(c.kept, j) && len(c.kept)+len(c.joined) < ids.MaxSites {
				c.joined = append(c.joined, j)
			}
		}
	}
}
