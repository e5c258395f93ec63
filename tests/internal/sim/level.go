package sim

import (
	"slices"
	"strings"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/marks"
	"github.com/isis-go/toolkit/internal/site/engine"
)

// Install replaces the site's program by a release that speaks the level. It takes effect at the next Start. A site of
// the first level runs today's engine, but says nothing of levels, and refuses any message or record of a higher one.
func (s *Site) Install(speaks ids.Level) {
	s.c.tracef("%s is given a release of level %d", s.name, speaks)
	s.release = speaks
}

// upgrading reports whether the cluster may be founded at the first level.
func (c *Cluster) upgrading() bool { return c.cfg.Older > 0 || c.cfg.Level < ids.TopLevel }

// RaiseLevel is the operator's command.
func (s *Site) RaiseLevel() error {
	err := s.engine.RaiseLevel(s.c.now)
	s.c.tracef("an operator raises the level at %v: %v", s.id, err)
	s.c.raisable = s.c.raisable || err == nil && s.levels.Speaks == ids.TopLevel
	s.touch()
	return err
}

// checkLevel takes the level of the view that the incarnation has just installed.
func (in *incarnation) checkLevel(founding engine.Founding, level ids.Level) {
	c, levels := in.site.c, in.site.c.decided[founding].levels
	older := c.seats(in.view, func(seat *incarnation) bool { return seat.levels.Speaks < level })
	switch known := levels[in.view.ID]; {
	case level > ids.FirstLevel && !c.raisable:
		c.failf("Levels: site view %d is of level %d, and nobody has asked for that", in.view.ID, level)
	case older > 0:
		c.failf("Levels: site view %d is of level %d, which %d of its sites do not speak", in.view.ID, level, older)
	case level < in.level: // even under the new identity of a forced primary
		c.failf("Levels: %v fell from level %d to %d in site view %d", in.id, in.level, level, in.view.ID)
	case known != 0 && known != level, level < levels[in.view.ID-1]:
		c.failf("Levels: %v has level %d for site view %d, and others have %v", in.id, level, in.view.ID, levels)
	}
	levels[in.view.ID] = level
}

// upgradeRefused is the operator, who upgrades the sites that wait to join once any has been turned away, or a
// site's status says that one must be.
func (c *Cluster) upgradeRefused() {
	told := c.Marks[marks.ViewsTurnedAway] > 0 || slices.ContainsFunc(c.Sites, func(s *Site) bool {
		return s.Up() && strings.Contains(s.engine.Explain(c.now), "must be upgraded")
	})
	for _, s := range c.Sites {
		if s.release < ids.TopLevel && told && (!s.Up() || s.state == engine.Joining) {
			s.Kill()
			s.Install(ids.TopLevel)
		}
	}
}

// upgrade restarts a site with the new release, or now and then with the old.
func (n *nemesis) upgrade() {
	s := n.anySite()
	if i := slices.IndexFunc(n.Sites, func(s *Site) bool { return s.release < ids.TopLevel }); i >= 0 && n.chance(0.7) {
		s = n.Sites[i]
	}
	if s.Install(ids.TopLevel + ids.FirstLevel - s.release); n.chance(0.3) {
		n.crash(s)
		return
	}
	s.Leave()
	n.when(func(*Site, *engine.Effects) bool { return !s.Up() }, s.Start)
	n.restart(s)
}

// raise ends an upgrade, if it can be ended. Sometimes another operator rolls a site back just after that, or just
// before it, so that the site which is asked has not yet heard from the older one.
func (n *nemesis) raise() {
	asked, other := n.anySite(), n.anySite()
	ask := func() bool { return asked.Up() && !asked.paused && asked.RaiseLevel() == nil }
	rollBack := func() {
		other.Install(ids.FirstLevel)
		n.bounce(other)
	}
	if n.chance(0.3) {
		other.Cut(asked)
		n.mendLater(n.hold(FailAfter/2), []*Site{other}, n.hosts)
		rollBack()
		n.when(func(s *Site, _ *engine.Effects) bool { return s == asked && other.Up() && s.view.Has(other.id) },
			func() { ask() })
	} else if ask() && n.chance(0.5) {
		n.later(n.upTo(8*n.cfg.Latency), rollBack)
	}
}
