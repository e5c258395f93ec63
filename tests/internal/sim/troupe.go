package sim

import (
	"slices"
	"strconv"
	"time"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/port"
	"github.com/isis-go/toolkit/tests/internal/check"
)

// troupe is a group that a fault has made for itself, so that it knows which site plays which part. The workload may
// use its members like any others.
type troupe struct {
	*nemesis
	group   string
	sites   []*Site    // the sequencer's first
	members []*Process // one at each
}

// gather makes a group with a member at every running site, or at all but one, and then plays a scene with it.
func (n *nemesis) gather(least int, degree port.Resilience, scene func(*troupe)) {
	sites := slices.DeleteFunc(n.shuffled(), func(s *Site) bool { return !s.Up() || !s.ready || s.paused })
	if len(sites) < least {
		return
	}
	if len(sites) > max(least, 3) && n.chance(0.3) {
		sites = sites[1:]
	}
	n.troupes++
	t := &troupe{nemesis: n, group: "t" + strconv.Itoa(n.troupes), sites: sites}
	for _, s := range sites {
		t.members = append(t.members, s.Attach("t"))
	}
	first := port.Join{Group: t.group}
	if sites[0].level > ids.FirstLevel {
		first.Resilience = degree
	}
	t.members[0].join(first)
	t.onceJoined(t.members[:1], func() {
		for _, p := range t.members[1:] {
			if p.able() {
				p.Join(t.group)
			}
		}
		t.onceJoined(t.members, func() { scene(t) })
	})
}

// anyDegree is mostly the default.
func (n *nemesis) anyDegree() port.Resilience {
	return pick(n.rand, 0, 0, port.ResilienceOf(0), port.ResilienceOf(n.rand.IntN(3)))
}

// onceJoined gives up if other faults keep the members out.
func (t *troupe) onceJoined(members []*Process, do func()) {
	absent := func(p *Process) bool { return !p.able() || !p.settledIn(t.group) }
	var look func(tries int)
	look = func(tries int) {
		if !slices.ContainsFunc(members, absent) {
			do()
		} else if tries > 0 {
			t.later(t.hold(4*t.pace()), func() { look(tries - 1) })
		}
	}
	look(12)
}

func (t *troupe) anyMember() *Process { return pick(t.rand, t.members...) }

// spread is a size at which a sender hands the body to each member site itself.
const spread = 4 << 10

// say makes a sequenced cast, if the process can.
func (t *troupe) say(p *Process, padding int) {
	if p.able() {
		p.Cast(Message{Kind: check.ABCAST, Sequenced: true, Groups: []string{t.group}, Padding: padding})
	}
}

// chatter spreads casts of any members over a span. Most are sequenced, and a few large enough to be sent to all.
func (t *troupe) chatter(count int, span time.Duration) {
	for range count {
		t.later(t.upTo(span), func() {
			if p := t.anyMember(); t.chance(0.8) {
				t.say(p, pick(t.rand, 0, 0, 0, 0, 300, spread))
			} else if p.able() {
				p.Cast(Message{Kind: pick(t.rand, check.CBCAST, check.ABCAST), Groups: []string{t.group}})
			}
		})
	}
	t.hold(span)
}

// stir has a site ask for a round that concerns the group, and returns the process that asks, or nil.
func (t *troupe) stir(i int) *Process {
	p := t.members[i]
	if !p.able() {
		return nil
	}
	switch t.rand.IntN(5) {
	case 0:
		p.Leave(t.group)
	case 1:
		p.Exit(t.chance(0.5))
	case 2:
		p.Cast(Message{Kind: check.GBCAST, Groups: []string{t.group}})
	default:
		p = t.sites[i].Attach("t")
		p.Join(t.group)
		t.members = append(t.members, p)
	}
	return p
}

// some returns from one to all of the sites.
func (n *nemesis) some(sites []*Site) []*Site {
	chosen := slices.DeleteFunc(n.shuffled(), func(s *Site) bool { return !slices.Contains(sites, s) })
	return chosen[:1+n.rand.IntN(len(chosen))]
}

// lastWords keeps what a site says from some of the others, until it dies a little later.
func (n *nemesis) lastWords(s *Site, deaf []*Site, within time.Duration, die func(*Site)) {
	s.Cut(deaf...)
	n.later(n.hold(n.upTo(within)), func() {
		die(s)
		s.Mend(deaf...)
		n.hold(20 * n.pace())
	})
}
