//go:build linux

package main

import (
	"time"

	"github.com/isis-go/toolkit/tests/internal/rig"
	"github.com/isis-go/toolkit/tests/internal/router"
)

type benchCase struct {
	name    string
	measure func(*trial)
}

var cases = []benchCase{
	{"hops-sequenced", func(t *trial) { hops(t, sequenced, 2.2) }},
	{"hops-abcast", func(t *trial) { hops(t, plain, 3.2) }},
	{"throughput", throughput},
	{"far-oldest", farOldest},
	{"far-joining", farJoining},
	{"sick-thin", func(t *trial) { sick(t, thin) }},
	{"sick-lossy", func(t *trial) { sick(t, lossy) }},
	{"sick-starved", func(t *trial) { sick(t, starved) }},
	{"stopped", stopped},
	{"large", large},
	{"flapping", flapping},
}

// Sizes of bodies.
const (
	small = 100
	bulky = 64 << 10
	huge  = 15 << 20
)

var (
	near     = rig.Apart(time.Millisecond)
	regional = rig.Apart(20 * time.Millisecond)
	far      = rig.Apart(100 * time.Millisecond)

	pair      = Group{Name: "pair", Size: small}
	plain     = Group{Name: "plain", Size: small}
	labelled  = Group{Name: "labelled", Size: small, Label: "small"}
	sequenced = Group{Name: "sequenced", Size: small, Sequenced: true}
	bulk      = Group{Name: "bulk", Size: bulky}

	// probe leaves the cores mostly idle, so that the network sets the figure.
	probe = Pace{Every: 10 * time.Millisecond, OneAtATime: true}
	flood = Pace{}
)

// sample probes a group for a time.
func (t *trial) sample(g Group, d time.Duration, senders ...*host) latencies {
	stop := cast(g, probe, senders...)
	t.pass(d)
	return stop()
}

func hops(t *trial, g Group, target float64) {
	t.on(all(regional), func(n *cluster) {
		n.form(g, n.byAge...)
		hop := n.a.roundTrip(n.b) / 2
		for _, h := range n.byAge {
			took := t.sample(g, 3*time.Second, h).median()
			t.atMost("Median cast to its own delivery, at "+h.name, inHops, ms(took)/ms(hop), target)
		}
	})
}

const (
	warmUp    = 2 * time.Second // for windows to open
	measuring = 4 * time.Second
)

func throughput(t *trial) {
	t.on(all(regional), func(n *cluster) {
		n.a.roundTrip(n.b)
		lasting := t.period(warmUp+measuring) + 100*time.Millisecond
		toB, toC := begin[None](n.a, "Pour", Flow{n.b.ip, lasting}), begin[None](n.a, "Pour", Flow{n.c.ip, lasting})
		bare := t.slowerRate("Sunk", None{}, n.b, n.c)
		toB()
		toC()
		t.note("Bare TCP from a, to both at once", inMbit.of(bare))

		measure := func(what string, g Group, sender *host, receivers ...*host) {
			n.form(g, n.byAge...)
			stop := cast(g, flood, sender)
			rate := t.slowerRate("Received", g.Name, receivers...)
			stop()
			n.verify(g)
			t.atLeast(what+" from "+sender.name+", "+inMbit.of(rate)+", against that", inPercent, 100*rate/bare, 80)
		}
		measure("ABCAST", bulk, n.a, n.b, n.c)
		measure("Sequenced", Group{Name: "from-oldest", Size: bulky, Sequenced: true}, n.a, n.b, n.c)
		measure("Sequenced", Group{Name: "from-another", Size: bulky, Sequenced: true}, n.b, n.a, n.c)
	})
}

// slowerRate is the Mbit/s of the slowest receiver, after a warm-up. The method gives a Reading.
func (t *trial) slowerRate(method string, arg any, receivers ...*host) (slowest float64) {
	t.pass(warmUp)
	var before []Reading
	for _, h := range receivers {
		before = append(before, ask[Reading](h, method, arg))
	}
	t.pass(measuring)
	for i, h := range receivers {
		after := ask[Reading](h, method, arg)
		rate := 8e-6 * float64(after.Bytes-before[i].Bytes) / after.At.Sub(before[i].At).Seconds()
		if i == 0 || rate < slowest {
			slowest = rate
		}
	}
	return slowest
}

func farOldest(t *trial) {
	var atA, atB time.Duration
	t.on(layout{pair: near, toC: near, cIsTheFirst: true}, func(n *cluster) {
		n.form(sequenced, n.byAge...)
		n.a.roundTrip(n.b)
		atA, atB = t.sample(sequenced, measuring/2, n.a).median(), t.sample(sequenced, measuring/2, n.b).median()
	})
	t.on(layout{pair: near, toC: far, cIsTheFirst: true}, func(n *cluster) {
		n.form(sequenced, n.byAge...)
		t.note("Until the sequencer has left the far site", n.awaitNearSequencer())
		n.a.roundTrip(n.c)
		measure := func(h *host, allNear time.Duration) {
			took := t.sample(sequenced, measuring/2, h).median()
			t.against("Median sequenced cast at "+h.name, took, "with all near", allNear, 1.2)
		}
		measure(n.a, atA)
		measure(n.b, atB)
	})
}

// awaitNearSequencer casts until that is too quick to involve the far site, and tells when it became so.
func (n *cluster) awaitNearSequencer() string {
	limit := n.t.period(20 * time.Second)
	for began := time.Now(); time.Since(began) < limit; {
		waited := time.Since(began)
		if n.t.sample(sequenced, 100*time.Millisecond, n.a, n.b).worst() < far.Delay {
			return inSeconds.of(waited.Seconds())
		}
	}
	return "over " + inSeconds.of(limit.Seconds())
}

// nearProbes probes the pair's group and the sequenced one, from both near sites at once.
func (n *cluster) nearProbes(d time.Duration) (inPair, toAll latencies) {
	stop := cast(pair, probe, n.a, n.b)
	toAll = n.t.sample(sequenced, d, n.a, n.b)
	return stop(), toAll
}

func farJoining(t *trial) {
	t.on(layout{pair: near, toC: far}, func(n *cluster) {
		n.form(pair, n.a, n.b)
		n.form(sequenced, n.byAge...)
		quarter := ms(n.a.roundTrip(n.c)) / 4
		inPair, toAll := n.nearProbes(measuring)
		t.note("Worst in the near pair's group, before", inMs.of(ms(inPair.worst())))
		t.note("Worst sequenced to all, before", inMs.of(ms(toAll.worst())))

		n.c.tell("Visit", Visit{Group: "far"})
		inPair, toAll = n.nearProbes(2 * measuring)
		t.atLeast("Joins by the far site meanwhile", inNumber, float64(n.c.visits()), 1)
		t.atMost("Worst in the near pair's group", inMs, ms(inPair.worst()), quarter)
		t.atMost("Worst sequenced to all", inMs, ms(toAll.worst()), quarter)
	})
}

func large(t *trial) {
	shape := router.Shape{Delay: near.Delay, Rate: 100 * router.Mbit, Queue: 20 * time.Millisecond}
	t.on(all(rig.Wire{Shape: shape, MTU: 9000}), func(n *cluster) {
		big := Group{Name: "large", Size: huge}
		n.form(big, n.byAge...)
		n.form(labelled, n.byAge...)
		n.a.roundTrip(n.b)
		t.note("Worst small cast, before", inMs.of(ms(t.sample(labelled, measuring/2, n.a, n.b).worst())))

		stop, began := cast(big, flood, n.a), time.Now()
		took := t.sample(labelled, 2*measuring, n.a, n.b)
		stop()
		n.verify(big)
		t.note("Large casts from a", inMbit.of(8e-6*huge*float64(n.a.tally(big).Sent)/time.Since(began).Seconds()))
		t.atMost("Worst small cast on another label", inMs, ms(took.worst()), 150)
	})
}
