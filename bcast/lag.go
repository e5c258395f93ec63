package bcast

import (
	"slices"
	"time"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/port"
)

// Lag is how far one member of one group is behind, as this site sees it.
type Lag struct {
	Group  string
	Member ids.ProcessID
	Unheld port.Cost     // of the group's casts that its site is not known to hold
	Age    time.Duration // of the oldest of those
	Unread port.Cost     // that its site holds and it has not consumed, in all its groups
	Holds  Holdup        // why it makes others wait, if it does
}

// Holdup is why a member makes others wait.
type Holdup uint8

// The holdups.
const (
	NoHoldup    Holdup = iota
	SlowLink           // casts to the group, or a change of its view, wait for the member's site
	SlowProcess        // the member has so much unread that its senders get no credit
)

// slowAfter is how long others must have waited for a site before it is said to hold them up.
const slowAfter ticks = 3

// siteLags has the lag of each site, by its rank in the directory, in each group. The members there share it.
type siteLags map[string]*[ids.MaxSites]Lag

func (s siteLags) of(group string, r rank) *Lag {
	if s[group] == nil {
		s[group] = new([ids.MaxSites]Lag)
	}
	return &s[group][r]
}

// Lags lists the members that are behind, by group and then by rank.
func (l *Layer) Lags() []Lag {
	if l.dir == nil {
		return nil
	}
	sites := siteLags{}
	l.lagsOfCasts(sites)
	l.lagsOfHistories(sites)
	l.lagsOfRound(sites)
	unread := map[ids.ProcessID]congestion{}
	for _, jam := range l.congested {
		unread[jam.process] = jam
	}
	for _, p := range l.processes {
		if p.backlog > 0 {
			unread[p.id] = p.congestion()
		}
	}
	for p := range unread {
		for name := range l.dir.memberships[p] {
			sites.of(name, 0)
		}
	}

	var lags []Lag
	for _, name := range sortedKeys(sites) {
		g := l.dir.groups[name]
		if g == nil {
			continue
		}
		for _, member := range g.view.Members {
			lag, jam := sites[name][l.dir.ranks[member.Site]], unread[member]
			if lag.Unread = jam.unread; l.holdsUp(jam, g) {
				lag.Holds = SlowProcess
			}
			if lag != (Lag{}) {
				lag.Group, lag.Member = name, member
				lags = append(lags, lag)
			}
		}
	}
	return lags
}

// holdsUp reports whether a member keeps the credit for the group's casts. If sequenced ones are in use, and this site
// has no other credit parked, it is judged by those.
func (l *Layer) holdsUp(jam congestion, g *group) bool {
	name := g.view.Group
	if jam.load != congested || g.history == nil || !g.history.listed || !l.outrunsCongestion(g) {
		return jam.load != light
	}
	// One that sets their pace is full only part of the time, and close to it for the rest.
	return jam.unread > l.maxHistory ||
		slices.ContainsFunc(l.parked, func(c credit) bool { return slices.Contains(c.to.Groups, name) })
}

func (l *Layer) lagsOfCasts(sites siteLags) {
	for _, m := range l.store {
		if m.sender == nil && !m.mutual {
			continue
		}
		for _, name := range m.To.Groups {
			for r := range m.awaitedFrom().all() {
				lag := sites.of(name, r)
				lag.Unheld, lag.Age = lag.Unheld+port.CostOf(m.Payload), max(lag.Age, l.elapsed(m.at))
				if l.now-m.at >= slowAfter {
					lag.Holds = SlowLink
				}
			}
		}
	}
}

func (l *Layer) lagsOfHistories(sites siteLags) {
	for _, h := range l.histories {
		if !h.sites.has(h.self) || h.self != h.sequencer && !h.small() {
			continue
		}
		holdsAll := l.isFull(h) || h.holdsUpGBCAST()
		for r := range h.sites.all() {
			held := h.heldAt(r)
			if held >= h.held {
				continue
			}
			lag, oldest := sites.of(h.group, r), h.entry(held+1)
			lag.Unheld, lag.Age = lag.Unheld+h.total(h.held)-h.total(held), max(lag.Age, l.elapsed(oldest.at))
			awaited := holdsAll && held == h.stable || held >= h.committed
			if awaited && l.now-oldest.at >= slowAfter {
				lag.Holds = SlowLink
			}
		}
	}
}

// lagsOfRound names the sites whose answer a join, leave or GBCAST waits for.
func (l *Layer) lagsOfRound(sites siteLags) {
	if l.step == failureFlush || l.phase != announced || l.now-l.attempt.since < slowAfter {
		return
	}
	for name := range l.scopeOf(l.attempt.actions).groups {
		for r := range (l.everyone() &^ l.attempt.announced).all() {
			sites.of(name, r).Holds = SlowLink
		}
	}
}
