package views

import (
	"errors"
	"fmt"
	"hash/fnv"
	"slices"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/wire"
)

// PlanForce says what Force would do now, or why it would refuse.
func (l *Layer) PlanForce() (Plan, error) {
	c, err := l.forcedChange()
	if err != nil {
		return Plan{}, err
	}
	keep := slices.Concat(c.kept, c.joined)
	lost := slices.DeleteFunc(slices.Concat(c.failed, l.latest().absent), func(s seat) bool { return hasName(keep, s) })
	plan := Plan{Keep: names(keep), Abandon: names(lost)}
	plan.Warning = fmt.Sprintf("The latest view known here is %d. Any later view is lost, and so is every message and "+
		"all group state that is not held by %s, even if a client was told that it was done.", l.viewID(), list(plan.Keep))
	if len(plan.Abandon) > 0 {
		plan.Warning += fmt.Sprintf(" Make sure that %s cannot be running: sites that are only cut off may go on as a "+
			"second primary.", list(plan.Abandon))
	}
	plan.Warning += " View numbers, group epochs and fencing tokens that only the abandoned sites knew of may be used again."
	plan.Warning += " Every site that is not kept must have its data directory removed before it can join again."
	return plan, nil
}

// Force makes the sites that this one reaches a new primary, on an operator's word that the rest are gone.
func (l *Layer) Force(now ids.Time) error {
	l.touch(now)
	c, err := l.forcedChange()
	if err != nil {
		return err
	}
	next := l.apply(c, "forced by an operator at "+l.cfg.Self.Name+": ")
	next.founding, next.born = l.forcedFounding(), next.id
	next.level = l.level() // a raise that was acknowledged here may have been committed by the sites that are lost
	next.ancestors[0] = l.founding
	copy(next.ancestors[1:], l.latest().ancestors[:])
	l.commit(next, true)
	return nil
}

func (l *Layer) forcedChange() (c change, err error) {
	e := l.latest()
	switch {
	case l.leaving:
		return c, errors.New("cannot force a primary: this site is stopping")
	case l.quorate && e != nil, l.reachesMajoritySite():
		return c, errors.New("no need to force a primary: a majority of the last view can talk, and goes on by itself")
	case l.out.abstaining:
		return c, errors.New("cannot force a primary here: this site's data directory does not answer")
	case e == nil:
		return c, errors.New("cannot force a primary here: this site has no record of a view; " +
			"force it at a stalled site, or at one whose data directory survived")
	case l.behind() != nil || slices.ContainsFunc(l.reached, func(p *peer) bool { return !p.known }):
		return c, errors.New("cannot force a primary yet: this site is still comparing records with those that it reaches; try again")
	}
	c.forced = true
	for _, s := range e.seats {
		if p := l.peers[s.id]; s.id == l.cfg.Self || p != nil && p.reachable && !l.foreign(p) {
			c.kept = append(c.kept, s)
		} else {
			c.failed = append(c.failed, s)
		}
	}
	if c.admit(l.joiners()); !l.member && !slices.ContainsFunc(c.joined, func(s seat) bool { return s.id == l.cfg.Self }) {
		return c, errors.New("cannot force a primary here: the new view has no seat for this site; force it at another")
	}
	return c, nil
}

// forcedFounding is new each time, though one incarnation may found a cluster and then force it more than once.
func (l *Layer) forcedFounding() Founding {
	h := fnv.New64a()
	_, _ = h.Write(wire.AppendUint(wire.AppendUint(wire.AppendUint(nil, l.cfg.NewFounding), l.founding), l.viewID()))
	return Founding(h.Sum64() | 1)
}

// keptByForce reports whether the log shows that the operator kept this site, and that it has installed no view since
// that the new primary lacks.
func (l *Layer) keptByForce(log []*entry) bool {
	return slices.ContainsFunc(log, func(e *entry) bool {
		return e.id == e.born && e.ancestors[0] == l.founding && e.id > l.viewID() && e.entitles(l.cfg.Self, l.disk)
	})
}

// abandon ends a site that a forced primary has left behind. What is only in memory goes with the exclusion, but what
// is on disk would outlast it, so an operator has to look.
func (l *Layer) abandon(by *entry) {
	why := fmt.Sprintf("an operator forced a new primary (now %s) without this site, whose history up to view %d is abandoned",
		list(names(by.seats)), l.viewID())
	if l.cfg.Durable {
		l.end(Refused, "was refused: "+why+"; save what you need, remove its data directory, and start it again")
	} else {
		l.end(Excluded, "was excluded: "+why)
	}
}

// watchOtherClusters keeps a founder from founding beside a cluster, and stops a site that was started with the data
// directory of one cluster among the sites of another. A site that has been a member keeps looking for its own.
func (l *Layer) watchOtherClusters() {
	var kin bool
	var stranger *peer
	for _, p := range l.reached {
		switch {
		case p.founding == 0:
		case !l.foreign(p):
			kin = true
		case p.member && p.quorate:
			stranger = p
		}
	}
	if kin && l.founding == 0 {
		l.holdFoundingBack()
	}
	if kin || stranger == nil || l.member || l.leaving || !l.cfg.MayFound || l.latest() == nil {
		l.strayUntil = l.now.Add(2 * l.cfg.FailAfter)
	} else if l.now >= l.strayUntil {
		l.end(Refused, fmt.Sprintf("was refused: its data directory is from a cluster of %s, but %s runs in one that was "+
			"founded separately; correct the seeds or the directory, or remove the directory to join as a new site",
			list(names(l.latest().seats)), stranger.id.Name))
	}
}
