package sitelayer

import (
	"time"

	"github.com/isis-go/toolkit/internal/ids"
)

// Link is the state of the way to one other site.
type Link struct {
	Peer      ids.SiteID
	Speaks    ids.Level // zero until known
	Reachable bool
	Via       ids.SiteID    // the first relay, if the site is reached through one
	Fault     string        // what is wrong with the direct path, if anything
	For       time.Duration // how long it has been so
	Queued    int           // bytes, with bookkeeping, that the peer has not acknowledged
	Buffered  int           // bytes from the peer that wait for a lost segment, or for the rest of their message
	RoundTrip time.Duration // as in Pace, but from the answers that have come
}

var faultNames = [...]string{
	refused:        "connection refused",
	silent:         "silent",
	unconnected:    "not connected",
	unacknowledged: "says hello but acknowledges nothing (do large packets vanish?)",
	oneWay:         "heard here, but finds fault with the path at its end",
}

// Links describes every link but those to strangers that went away, sorted by peer.
func (l *Layer) Links() []Link {
	l.assess()
	links := make([]Link, 0, len(l.active))
	for _, k := range l.active {
		s := Link{Peer: k.peer, Speaks: k.levels.Speaks, Reachable: k.reachable, RoundTrip: k.watch.steady}
		s.Queued, s.Buffered = k.out.queued(), k.in.buffered()
		if k.reachable && k.via != nil {
			s.Via = k.nextHop().peer
		}
		s.Fault, s.For = l.describe(k)
		links = append(links, s)
	}
	return links
}

func (l *Layer) describe(k *link) (string, time.Duration) {
	switch {
	case k.fault == refused:
		return faultNames[refused], l.since(k.faulted)
	case k.ours.stuck && (k.fault != silent || l.answers(k)):
		return faultNames[unacknowledged], l.waited(k)
	case k.theirs.stuck && l.answers(k):
		return "says hello, but its messages do not arrive (do large packets vanish?)", l.since(k.faulted)
	case k.fault == silent && (k.theirs.stuck || len(k.report.missing) > 0):
		return "said that its messages do not arrive (do large packets vanish?), and is silent", l.since(k.heard)
	case k.fault == silent:
		return faultNames[silent], l.since(k.heard)
	case k.fault != healthy:
		return faultNames[k.fault], l.since(k.faulted)
	case !k.reachable:
		return "no answer", l.since(k.confirmed)
	}
	return "", 0
}
