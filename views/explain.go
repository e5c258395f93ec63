package views

import (
	"fmt"
	"slices"
	"strings"
)

// Explain says why the site is in its state, and for which sites it waits.
func (l *Layer) Explain() string {
	text := fmt.Sprintf("site %q %s", l.cfg.Self.Name, l.situation())
	if l.state.Final() {
		return text
	}
	if strangers := l.reachedNames(l.foreign); len(strangers) > 0 {
		text += fmt.Sprintf("; it ignores %s, of a cluster that was founded separately", list(strangers))
	}
	if older := l.reachedNames(l.outdated); len(older) > 0 {
		text += fmt.Sprintf("; it refuses %s, which must be upgraded to speak level %d", list(older), l.level())
	}
	if l.out.abstaining {
		text += "; its data directory is slow to answer, so it leaves the voting to the others"
	} else if l.out.storing {
		text += "; it is writing to its data directory"
	}
	return text
}

func (l *Layer) situation() string {
	e := l.latest()
	admitters := l.reachedNames(func(p *peer) bool { return p.member && l.mayAdmit(p) })
	switch {
	case l.ending != "":
		return l.ending
	case l.member && !l.quorate:
		return fmt.Sprintf("is waiting for a majority: reaches %d of %d in view %d, and not %s%s",
			l.present(e), len(e.electorate()), e.id, list(l.missing(e)), e.keptSeatNote())
	case l.leaving:
		return "is leaving"
	case l.member:
		return fmt.Sprintf("is in view %d, and reaches %d of its %d sites%s",
			e.id, l.attendance(e.seats), len(e.seats), e.keptSeatNote())
	case l.damped():
		return l.dampedSituation()
	case len(admitters) > 0:
		return "is waiting to be admitted by " + list(admitters)
	case e != nil && l.present(e) >= e.majority():
		return fmt.Sprintf("is recovering, with a majority of view %d", e.id)
	case e != nil:
		return fmt.Sprintf("is recovering, and waits for %d more of %s: view %d (%s) is the latest known here, and only a "+
			"majority of it can tell whether there was a later one; start them with their data directories, or force a primary "+
			"if they are lost for good",
			e.majority()-l.present(e), list(l.missing(e)), e.id, list(names(e.electorate())))
	}
	return l.outsideSituation()
}

// outsideSituation is that of a site that knows no view.
func (l *Layer) outsideSituation() string {
	if bound := l.reachedNames(func(p *peer) bool { return p.founding != 0 && !l.foreign(p) }); len(bound) > 0 {
		return fmt.Sprintf("is waiting to join the cluster of %s, which has no majority here", list(bound))
	}
	switch {
	case !l.cfg.MayFound || l.founding != 0:
		return "is waiting to rejoin, and reaches no site of its cluster"
	case !l.founder():
		return "is waiting to join, and reaches no site of a cluster; it founds none, since Expect is not set"
	case !l.enoughFounders():
		text := fmt.Sprintf("is waiting to found or join a cluster: reaches %d of the %d sites expected (%s)",
			len(l.founders()), l.expected(), list(l.founders()))
		others := l.reachedNames(func(p *peer) bool { return p.known && p.founding == 0 && p.expect == 0 })
		if len(others) > 0 {
			text += fmt.Sprintf(", not counting %s, where Expect is not set", list(others))
		}
		return text
	case l.acknowledged.entry != nil:
		return "is finishing the founding of a cluster of " + list(names(l.acknowledged.entry.seats))
	}
	return "is founding a cluster of " + list(l.founders())
}

// missing names the seats that would help to make a majority.
func (l *Layer) missing(e *entry) []string {
	return names(slices.DeleteFunc(slices.Clone(e.electorate()), l.attended))
}

func (e *entry) keptSeatNote() string {
	if len(e.absent) == 0 {
		return ""
	}
	return fmt.Sprintf("; %s is out of the view but keeps its seat, and votes if it runs with its data directory",
		list(names(e.absent)))
}

func (l *Layer) reachedNames(chosen func(*peer) bool) (found []string) {
	for _, p := range l.reached {
		if chosen(p) {
			found = append(found, p.id.Name)
		}
	}
	return slices.Compact(found)
}

func names(seats []seat) []string {
	found := make([]string, len(seats))
	for i, s := range seats {
		found[i] = s.id.Name
	}
	return found
}

func list(names []string) string { return strings.Join(names, ", ") }
