package sitelayer

import (
	"testing"
	"time"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/marks"
)

func TestAThinLinkStaysHealthyUnderLoad(t *testing.T) {
	p := newPath(t, 2, 700*kbit, ms)
	p.load(p.a, FirstFree, 15<<20)
	requireWithin(t, "the worst small message at first", p.worstHop(Data, time.Second), 0, 450*ms)
	requireWithin(t, "the worst small message later", p.worstHop(Data, 20*time.Second), 0, 2*slowQueue)
	p.requireHealth()
}

func TestALossyLinkStaysHealthyUnderLoad(t *testing.T) {
	p := newPath(t, 2, 20*mbit, ms)
	p.loss = 30
	p.load(p.a, FirstFree, 64<<10)
	for range 200 {
		p.run(100 * ms)
		requireWithin(t, "the carrier's backlog", p.backlog(p.a), 0, 100*ms)
	}
	p.require(len(p.accused) == 0 && p.carried[p.b] > 1<<20, "nobody is accused, and messages arrive")
}

func TestALinkThatNarrowsUnderLoadStaysHealthy(t *testing.T) {
	p := newPath(t, 2, 400*mbit, ms)
	p.load(p.a, FirstFree, 256<<10)
	p.run(500 * ms)
	p.rate = 700 * kbit
	p.run(20 * ms)
	p.require(p.backlog(p.a) > 2*failAfter && p.largest > p.rate.over(failAfter), "large frames are caught in flight")
	until := p.free[p.a]
	p.run(3 * time.Second)
	p.require(p.a.Pace(p.b.Self).RoundTrip > time.Second, "the sender knows that the peer is far behind")
	p.run(until.Sub(p.now) + time.Second)
	requireWithin(t, "the carrier's backlog once they have passed", p.backlog(p.a), 0, 2*slowQueue)
	p.requireHealth()
	p.require(p.cfg.Marks[marks.SiteCrawled] > 0 && p.cfg.Marks[marks.SiteResent] == 0, "they were waited for")

	p.rate = 20 * mbit
	p.run(time.Second)
	requireWithin(t, "the share of a path that has widened", p.share(time.Second), 0.95, 1.01)
}

func TestAFrameThatNeverEndsIsGivenUp(t *testing.T) {
	n := newNetwork(t, Config{Levels: ids.Levels{Speaks: 2}}, "a", "b")
	a, b := n.sites[0], n.sites[1]
	n.deliver(a, b, 10, time.Second)
	n.deliver(b, a, 10, time.Second)
	n.drop(func(p packet) bool { return p.from == a })
	a.send(b, Data, 5000)
	start := n.now
	for !a.accuses(b) && n.now.Sub(start) < time.Minute {
		b.Arriving(n.now, a.Self)
		n.run(TickEvery(failAfter))
	}
	requireWithin(t, "the wait", n.now.Sub(start), maxCrawl*failAfter, (maxCrawl+1)*failAfter+200*ms)
}

func TestProbesDoNotPileUpOnADoubtedPath(t *testing.T) {
	n, a, b, _ := trio(t)
	probes := 0
	n.drop(func(p packet) bool {
		if kind(p.frame[0]) == kindProbe && p.large() {
			probes++
		}
		return p.between(a, b) && p.large()
	})
	n.deliver(a, b, 1<<20, failAfter)
	n.run(5 * failAfter)
	requireWithin(t, "the number of large probes", probes, 5, 11)
}
