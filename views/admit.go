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
	// A slow flush may end later at other sites, and they too must get to cast before the next.
	if took := now.Sub(l.installed); took > l.cfg.FailAfter/16 {
		l.admitAfter = now.Add(min(took, l.cfg.FailAfter))
	}
}

// admissible returns those of the joiners that a view with the given change may admit now.
func (l *Layer) admissible(c change, joiners []seat) []seat {
	e := l.latest()
	if len(joiners) == 0 || !l.cfg.AwaitFlush || !l.member || l.flushed == e.id && l.now >= l.admitAfter {
		return joiners
	}
	l.cfg.Marks.Hit(marks.ViewsAdmissionDelayed)
	if len(c.kept)+len(c.left) >= e.majority() {
		return nil
	}
	// Heirs whose votes are needed do not wait, or the view would shrink to a minority of the last.
	return slices.DeleteFunc(joiners, func(j seat) bool { return !e.entitles(j.id, j.disk) })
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
