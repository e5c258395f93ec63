package views

import (
	"errors"
	"fmt"
	"slices"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/marks"
)

// SetLevels reports what another site has said of its levels. Call it before Receive is given that site's messages.
func (l *Layer) SetLevels(from ids.SiteID, levels ids.Levels) {
	if from != l.cfg.Self && !l.state.Final() {
		l.peer(from).levels = levels.Filled()
	}
}

// Level is that of the latest view known here, as of the last Drain, or zero if none is known.
func (l *Layer) Level() ids.Level { return l.out.released.level }

// RaiseLevel asks for a view at the highest level that this site speaks. The request lapses with the present view, so
// the caller asks again if the next one has not raised the level.
func (l *Layer) RaiseLevel(now ids.Time) error {
	switch e := l.latest(); {
	case !l.member || l.leaving:
		return errors.New("this site is in no view")
	case e.level >= l.cfg.Levels.Speaks:
		return nil
	}
	if older := l.speakingBelow(l.cfg.Levels.Speaks); len(older) > 0 {
		return fmt.Errorf("%w: level %d is not spoken by %s; upgrade every site first",
			errors.ErrUnsupported, l.cfg.Levels.Speaks, list(older))
	}
	l.touch(now)
	l.raise = l.cfg.Levels.Speaks
	return nil
}

// CanRaiseTo is the level that RaiseLevel would bring about now, or zero if it would change nothing.
func (l *Layer) CanRaiseTo() ids.Level {
	if top := l.cfg.Levels.Speaks; l.member && l.latest().level < top && l.allSpeak(top) {
		return top
	}
	return 0
}

// speakingBelow names the sites of the latest view that are known not to speak the level.
func (l *Layer) speakingBelow(level ids.Level) []string {
	return names(slices.DeleteFunc(slices.Clone(l.latest().seats), func(s seat) bool {
		p := l.peers[s.id]
		return p == nil || !p.known || p.levels.Speaks >= level
	}))
}

// allSpeak reports whether every site of the latest view is in reach, and is known to speak the level.
func (l *Layer) allSpeak(level ids.Level) bool {
	return l.cfg.Levels.Speaks >= level && !slices.ContainsFunc(l.latest().seats, func(s seat) bool {
		return s.id != l.cfg.Self && (!l.reaches(s.id) || l.peers[s.id].levels.Speaks < level)
	})
}

// raisedView is the latest view again, at the level that an operator has asked for at any of its sites, or nil. It
// changes no seat, so every site that votes on it or installs it was known to speak that level.
func (l *Layer) raisedView() *entry {
	e, wanted := l.latest(), l.raise
	for _, p := range l.reached {
		if l.current(p.standing) && e.has(p.id) {
			wanted = max(wanted, p.raise)
		}
	}
	if wanted <= e.level || !l.allSpeak(wanted) {
		return nil
	}
	l.cfg.Marks.Hit(marks.ViewsLevelRaised)
	next := l.apply(change{kept: e.seats}, fmt.Sprintf("raised to level %d by an operator", wanted))
	next.level = wanted
	return next
}

// foundingLevel is the lowest of those that the founders offer.
func (l *Layer) foundingLevel(seats []seat) ids.Level {
	level := l.cfg.Levels.Founds
	for _, s := range seats {
		if s.id != l.cfg.Self {
			level = min(level, l.peers[s.id].levels.Founds)
		}
	}
	return level
}

// outdated reports whether a site could not read a view that this one has learned or acknowledged. Such a site gets no
// vote from here and is never admitted.
func (l *Layer) outdated(p *peer) bool { return p.known && p.levels.Speaks < l.level() }

// turnAway has the outdated sites in reach told that they are dead. That is the one refusal which a site of level 1
// understands, and after it that site founds no second cluster.
func (l *Layer) turnAway() {
	for _, p := range l.reached {
		// A raise that is only proposed may yet come to nothing, and the older sites are then needed.
		if l.outdated(p) && (l.latest() == nil || p.levels.Speaks < l.viewLevel()) && l.now >= p.turnedAway {
			l.cfg.Marks.Hit(marks.ViewsTurnedAway)
			p.turnedAway = l.now.Add(l.cfg.FailAfter / 4)
			l.out.open.outdated = append(l.out.open.outdated, p.id)
		}
	}
}
