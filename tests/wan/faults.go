//go:build linux

package main

import (
	"syscall"
	"time"

	"github.com/isis-go/toolkit/tests/internal/rig"
	"github.com/isis-go/toolkit/tests/internal/router"
)

// A sickness afflicts c until it is cured.
type sickness func(*cluster) (cure func())

func thin(n *cluster) func() {
	n.shapeC(router.Shape{Delay: near.Delay, Rate: 700 * router.Kbit, Queue: 100 * time.Millisecond})
	return func() { n.shapeC(near.Shape) }
}

func lossy(n *cluster) func() {
	shape := near.Shape
	shape.Loss = 0.3
	n.shapeC(shape)
	return func() { n.shapeC(near.Shape) }
}

func starved(n *cluster) func() {
	const running, cycle = 50 * time.Millisecond, 1500 * time.Millisecond
	cured, done := make(chan struct{}), make(chan struct{})
	hold := func(s syscall.Signal, d time.Duration) bool {
		_ = n.c.child.Signal(s) // a site that has died is noticed when it is next asked
		select {
		case <-time.After(d):
			return true
		case <-cured:
			return false
		}
	}
	go func() {
		defer close(done)
		for hold(syscall.SIGSTOP, cycle-running) && hold(syscall.SIGCONT, running) {
		}
		hold(syscall.SIGCONT, 0)
	}()
	return func() {
		close(cured)
		<-done
	}
}

func sick(t *trial, afflict sickness) {
	t.on(layout{pair: near, toC: rig.Wire{Shape: near.Shape, MTU: 1500}}, func(n *cluster) {
		n.form(pair, n.a, n.b)
		n.form(sequenced, n.byAge...)
		n.form(bulk, n.byAge...)
		n.a.roundTrip(n.b)

		// A flood would fill the cores while all are healthy, and so flatter the ratio.
		stopBulk := cast(bulk, Pace{Every: 20 * time.Millisecond}, n.a)
		healthyPair, healthyAll := n.nearProbes(measuring)

		before := n.a.view()
		n.c.sick = true
		var inPair, toAll latencies
		t.Scope(func() {
			t.Cleanup(afflict(n))
			inPair, toAll = n.nearProbes(3 * measuring)
			stayed := "no"
			if n.a.view().Incarnations[n.c.name] == before.Incarnations[n.c.name] {
				stayed = "yes"
			}
			t.note("The sick site stayed in the view", stayed)
		})
		stopBulk()
		t.against("Mean in the near pair's group", inPair.mean(), "when healthy", healthyPair.mean(), 2)
		t.against("Mean sequenced to all", toAll.mean(), "when healthy", healthyAll.mean(), 2)
	})
}

// stopped stops the youngest site. The oldest starts as the sequencer, and on equal links has no reason to give way.
func stopped(t *trial) {
	t.on(all(near), func(n *cluster) {
		n.form(sequenced, n.byAge...)
		n.a.roundTrip(n.b)
		t.note("Worst sequenced cast, before", inMs.of(ms(t.sample(sequenced, measuring/2, n.a, n.b).worst())))

		stop, began := cast(sequenced, probe, n.a, n.b), time.Now()
		n.c.signal(syscall.SIGSTOP)
		n.c.stopped = true
		n.awaitSites(n.a, 2)
		t.note("Until it is removed", inSeconds.of(time.Since(began).Seconds()))
		t.pass(time.Second)
		t.atMost("Worst sequenced cast, through its removal", inMs, ms(stop().worst()), 50)
	})
}

func flapping(t *trial) {
	const down, up, slow = 3 * time.Second, 1500 * time.Millisecond, 250 * time.Millisecond
	t.on(all(near), func(n *cluster) {
		for _, g := range []Group{pair, sequenced, labelled} {
			n.form(g, n.a, n.b)
		}
		n.c.tell("Visit", Visit{Group: sequenced.Name, Stay: true})
		n.c.tell("Visit", Visit{Group: labelled.Name, Stay: true})
		n.awaitVisits(2)
		n.a.roundTrip(n.b)

		// One at a time, a stall would count as a single slow cast.
		steady := Pace{Every: 20 * time.Millisecond}
		inPair, toAll, abcasts := cast(pair, steady, n.a), cast(sequenced, steady, n.b), cast(labelled, steady, n.b)
		before, outages := n.a.view().Number, int(t.period(45*time.Second)/(down+up))
		for range outages {
			n.shapeC(router.Shape{})
			time.Sleep(down)
			n.shapeC(near.Shape)
			time.Sleep(up)
		}
		// Undamped, each outage makes two views.
		t.atMost("Site views", inNumber, float64(n.a.view().Number-before), float64(outages))
		t.atMost("Casts over 250 ms, in the near pair's group", inPercent, inPair().percentOver(slow), 1)
		t.atMost("The same, sequenced to all", inPercent, toAll().percentOver(slow), 1)
		t.note("The same, ABCASTs to all", inPercent.of(abcasts().percentOver(slow)))
	})
}
