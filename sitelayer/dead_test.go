package sitelayer

import (
	"bytes"
	"testing"
	"time"

	"github.com/isis-go/toolkit/internal/ids"
)

func TestARemovedSiteGetsItsLastMessageAndThenTheNews(t *testing.T) {
	n, a, b, c := trio(t)
	a.send(c, Control, 10)
	n.install(2, a, b)
	n.within(2*latency, "c is told", c.dead)
	n.require(len(c.got) == 1, "the message came too")
	n.require(len(c.Dead()) == 2 && len(c.Dead()) == 0, "each teller is reported, once")

	a.send(c, Data, 10)
	n.require(len(a.links) == 1, "nothing more is queued for it")
}

func TestFramesForAnEarlierIncarnationAreDropped(t *testing.T) {
	n, a, _, c := trio(t)
	a.send(c, Data, 10)
	frames := a.Drain(n.now).Frames
	n.kill(c)
	reborn := n.start("c")
	got, err := reborn.Receive(n.now, a.Self, bytes.Join(frames[len(frames)-1].Parts, nil))
	n.require(len(got) == 0 && err == nil, "the old frame is dropped")
	n.deliver(a, reborn, 20, 10*latency)
}

func TestASiteThatNeverKnewTheDeadStillTellsThem(t *testing.T) {
	n, a, b, c := trio(t)
	n.kill(c)
	n.install(2, a, b)
	d := n.start("d")
	n.install(3, a, b, d)

	c.killed = false
	n.connect(c, d)
	n.within(5*latency, "d tells c", c.dead)
}

func TestAnotherClusterOrAnOlderViewIsNotBelieved(t *testing.T) {
	n, a, b, c := trio(t)
	n.install(5, a, b, c)
	for _, theirs := range []standing{{cluster: 2, view: 9}, {cluster: 1, view: 4}, {}} {
		_, err := a.Receive(n.now, b.Self, appendDead(nil, a.Self.Incarnation, theirs))
		n.require(err == nil && !a.dead(), "a lives")
	}
}

func TestAForcedPrimaryTellsThoseItAbandoned(t *testing.T) {
	n, a, b, _ := trio(t)
	a.SetView(n.now, 2, ids.SiteView{ID: 2, Sites: []ids.SiteID{a.Self}})
	n.within(5*latency, "b is told", b.dead)
}

func TestAStrangerThatReturnsFindsItsLinkAsItWas(t *testing.T) {
	n, a, b, c := trio(t)
	d := n.start("d")
	n.deliver(d, a, 10, 10*latency)
	n.deliver(a, d, 10, 10*latency)
	for _, s := range []*site{a, b, c} {
		n.disconnect(s, d, false)
	}
	a.send(d, Data, 20)
	n.run((parkAfter + 1) * failAfter)
	n.require(len(a.Links()) == 2 && len(d.Links()) == 0, "each has put the other out of mind")

	n.connect(a, d)
	n.within(time.Second, "what waited arrives", func() bool { return len(d.got) == 2 })
	n.deliver(d, a, 30, 10*latency)
}

func TestMemoryOfSitesIsBounded(t *testing.T) {
	self := ids.SiteID{Name: "a"}
	l := New(Config{Self: self, FailAfter: failAfter}, 0)
	var now ids.Time
	for i := range 5 * maxDead {
		member := ids.SiteID{Name: "member", Incarnation: ids.Incarnation(i)}
		l.SetView(now, 1, ids.SiteView{ID: ids.ViewID(i + 1), Sites: []ids.SiteID{self, member}})
		stranger := ids.SiteID{Name: "stranger", Incarnation: ids.Incarnation(i)}
		l.Connected(now, stranger)
		l.Disconnected(now, stranger, i%2 == 0)
		now = now.Add(3 * TickEvery(failAfter))
		l.Tick(now)
		l.Drain(now)
	}
	if len(l.active) > 50 || len(l.links) > 50+maxParked || len(l.dead.sites) > maxDead {
		t.Fatalf("%d active links, %d in all, and %d dead", len(l.active), len(l.links), len(l.dead.sites))
	}
}
