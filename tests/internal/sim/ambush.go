package sim

import (
	"slices"

	"github.com/isis-go/toolkit/internal/marks"
	"github.com/isis-go/toolkit/internal/port"
	"github.com/isis-go/toolkit/internal/site/engine"
)

// ambush aims faults at the moments that blind chance seldom hits: just as a site takes a rare path, installs a view,
// writes to its disk or tells a process something. One strike makes more such moments, so the deaths come in chains.
type ambush struct {
	strikes int // that are left
	odds    float64
	marks   map[marks.Mark]bool
	views   bool
	stores  bool
	notices bool
	frames  bool

	wires []tripwire
}

// tripwire is shown each batch of effects before it is carried out, until it reports that it is spent.
type tripwire func(s *Site, effects *engine.Effects) (spent bool)

func (n *nemesis) trip(w tripwire) { n.wires = append(n.wires, w) }

// when has something happen just after the first batch of effects that meets a condition.
func (n *nemesis) when(condition tripwire, do func()) {
	n.trip(func(s *Site, effects *engine.Effects) bool {
		met := condition(s, effects)
		if met {
			n.later(0, do)
		}
		return met
	})
}

func newAmbush(n *nemesis) ambush {
	a := ambush{
		odds: pick(n.rand, 0.1, 0.3, 0.8), marks: map[marks.Mark]bool{},
		views: n.chance(0.4), stores: n.chance(0.3), notices: n.chance(0.5), frames: n.chance(0.3),
	}
	share := pick(n.rand, 0.1, 0.5)
	for _, m := range slices.Concat(marks.Views, marks.Engine, marks.Bcast) {
		a.marks[m] = n.chance(share)
	}
	a.marks[pick(n.rand, marks.Sitelayer...)] = true
	return a
}

// tempted reports whether this is one of the moments that the seed lies in wait for.
func (n *nemesis) tempted(s *Site, effects *engine.Effects) bool {
	hit := false
	for m := range s.fresh {
		hit = hit || n.marks[m]
	}
	telling := func(notice port.Notice) bool { _, routine := notice.Event.(*port.Released); return !routine }
	return hit || n.views && len(effects.Views) > 0 || n.stores && effects.Store != nil ||
		n.notices && slices.ContainsFunc(effects.Notices, telling) && n.chance(0.3) ||
		n.frames && len(effects.Frames) > 1 && n.chance(0.1)
}

// strike is the cluster's observer.
func (n *nemesis) strike(s *Site, effects *engine.Effects) (dies bool) {
	if n.stopped {
		return false
	}
	wires := n.wires
	n.wires = nil // one wire may lay another
	wires = slices.DeleteFunc(wires, func(w tripwire) bool { return w(s, effects) })
	n.wires = append(wires, n.wires...)
	if n.strikes == 0 || !n.tempted(s, effects) || !n.chance(n.odds) {
		return false
	}
	n.strikes--
	switch soon := n.upTo(pick(n.rand, 0, 3*n.cfg.Latency)); n.rand.IntN(8) {
	case 0:
		n.later(soon, func() { n.crash(n.victim()) })
	case 1:
		n.isolate(s)
	case 2:
		n.later(soon, func() { s.Pause(n.while()) })
	case 3, 4:
		n.fade(s)
	default:
		if dies = n.expendable(s); dies {
			n.restart(s)
		}
	}
	return dies
}
