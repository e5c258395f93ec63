package sitelayer

import (
	"slices"
	"time"

	"github.com/isis-go/toolkit/internal/ids"
)

// Pace is how quick the link to one site is.
type Pace struct {
	// RoundTrip is steady, and zero until measured. It includes queues, losses and the time that the peer takes to run.
	// It ignores a hiccup or two, and silence, which is for Quiet to show. But if the peer has gone on speaking for half
	// of FailAfter without answering, it is at least that wait.
	RoundTrip time.Duration
	// Quiet is how long it is since a frame came from the peer, or since it was met. On a healthy idle link it rises to
	// the time between hellos, unless Poll is called. A peer that is heard may still be far behind: see RoundTrip.
	Quiet time.Duration
	// Length is the round trip of the path alone, without queues or waits for the processor.
	Length time.Duration
	// Capacity is the bytes that the link has lately carried in one idle round trip, in the busier direction. It falls
	// to zero on an idle link.
	Capacity int
	// Queued is as in Link.
	Queued int
	// Stuck says that the peer has gone on speaking for half of FailAfter, and acknowledged nothing. The fault may be at
	// either end, and this layer will find out which.
	Stuck bool
}

// Pace is zero for a site to which there is no link.
func (l *Layer) Pace(peer ids.SiteID) Pace {
	k := l.links[peer]
	if k == nil {
		return Pace{}
	}
	roundTrip, late := k.watch.steady, time.Duration(k.spoke-k.watch.changed)
	if roundTrip > 0 && k.watch.timing != 0 && late > l.FailAfter/2 {
		roundTrip = max(roundTrip, late)
	}
	quiet := l.since(k.spoke)
	return Pace{
		RoundTrip: roundTrip, Quiet: quiet, Capacity: k.gauge.meter.capacity(), Queued: k.out.queued(),
		Length: k.gauge.meter.length, Stuck: l.waited(k)-quiet > l.FailAfter/2,
	}
}

// Poll demands an answer from every member of the site view.
func (l *Layer) Poll() {
	for _, k := range l.active {
		if k.member {
			l.ask(k)
		}
	}
}

// stopwatch times a frame that demands an answer, until it or a later one is echoed. It rests between samples, or a
// peer that runs in short bursts would give most of them while it runs.
type stopwatch struct {
	timing  serial // or zero
	changed moment // when it was last started or stopped
	load    int    // in flight when it was started

	samples [8]time.Duration // the latest, as a ring
	taken   int
	steady  time.Duration
}

// sampleEvery is longer in a large cluster, to which each sample adds a frame.
func (l *Layer) sampleEvery() time.Duration {
	if len(l.active) > largeCluster {
		return 2 * l.FailAfter
	}
	return min(l.helloEvery(), 250*time.Millisecond)
}

// wantsSample does not rest before the second sample, because the first includes the peer's start.
func (l *Layer) wantsSample(k *link) bool {
	return k.watch.timing == 0 && (k.watch.taken < 2 || l.since(k.watch.changed) >= l.sampleEvery())
}

// takeEcho stops the watch, if the echo is the one that it waits for.
func (l *Layer) takeEcho(k *link, echo serial) {
	w := &k.watch
	if w.timing == 0 || echo < w.timing {
		return
	}
	took := max(l.since(w.changed), time.Microsecond)
	k.gauge.timed(took, w.load, l.clock.now)
	w.samples[w.taken%len(w.samples)] = took
	w.timing, w.changed, w.taken = 0, l.clock.now, w.taken+1

	// The upper quartile ignores a hiccup or two. The median would also ignore a path that delays every other answer.
	sorted, n := w.samples, min(w.taken, len(w.samples))
	slices.Sort(sorted[:n])
	w.steady = sorted[(n-1)*3/4]
}
