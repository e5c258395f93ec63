package sitelayer

import (
	"bytes"
	"slices"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/invariant"
	"github.com/isis-go/toolkit/internal/marks"
)

// route is the way that a link's frames take.
type route struct {
	via      *link  // the last relay before the peer, or nil for the direct path
	envelope []byte // goes before each relayed frame
	tried    moment // when the route was chosen, or last given up for getting nothing acknowledged
	spurned  bool   // the present relay got nothing acknowledged, so try the next
	routed   bool   // the route is believed to work; if not, the direct path is used for want of a better
}

// nextHop is the link whose connection carries this link's frames.
func (k *link) nextHop() *link {
	for k.via != nil {
		k = k.via
	}
	return k
}

// chooseRoutes gives each link a shortest route over paths that both their ends find healthy. A site relays only to
// those that it reaches directly, never on hearsay. So two sites cannot each believe that the other has a way to a
// third, and a killed site loses every route in one exchange of reports.
func (l *Layer) chooseRoutes() {
	var room [ids.MaxSites]*link
	relays := room[:0]
	var rest []*link
	for _, k := range l.active {
		if k.routed = k.fault == healthy; !k.routed {
			rest = append(rest, k)
			continue
		}
		l.setRoute(k, nil)
		if l.answers(k) {
			relays = append(relays, k)
		}
	}
	for hops := 1; len(rest) > 0 && len(relays) > 0 && hops < ids.MaxSites; hops++ {
		var further []*link
		rest = slices.DeleteFunc(rest, func(k *link) bool {
			via := pickRelay(k, relays)
			if k.routed = via != nil; k.routed {
				l.setRoute(k, via)
				if l.answers(k) {
					further = append(further, k)
				}
			}
			return k.routed
		})
		relays = further
	}
	for _, k := range rest {
		l.setRoute(k, nil)
	}
}

// pickRelay keeps the present relay while it serves, and otherwise takes the next in turn. Relays are sorted.
func pickRelay(k *link, relays []*link) *link {
	// Starting from the peer's own place spreads the load.
	after := k.peer
	if k.via != nil {
		after = k.via.peer
	}
	start, found := slices.BinarySearchFunc(relays, after, byPeer)
	if found && k.spurned {
		start++
	}
	for i := range relays {
		if via := relays[(start+i)%len(relays)]; via.report.access[k.peer] == directAccess {
			return via
		}
	}
	return nil
}

func byPeer(k *link, s ids.SiteID) int { return k.peer.Compare(s) }

// setRoute sends a link's frames through a relay, or directly if via is nil. The relay must have its route already.
func (l *Layer) setRoute(k *link, via *link) {
	invariant.Check(via == nil || via != k && via.routed && !via.parked, "a route goes through a site that has none")
	var hops []ids.SiteID
	var envelope []byte
	was := k.via
	k.via, k.spurned = via, false
	if via != nil {
		for hop := k; hop.via != nil; hop = hop.via {
			hops = append(hops, hop.peer)
		}
		invariant.Check(len(hops) <= ids.MaxSites, "a route is longer than any relay accepts")
		slices.Reverse(hops)
		envelope = appendEnvelope(nil, l.Self, hops)
	}
	if via == was && bytes.Equal(envelope, k.envelope) {
		return
	}
	switch {
	case via == nil:
		l.Marks.Hit(marks.SiteRelayEnded)
	case len(hops) == 1:
		l.Marks.Hit(marks.SiteRelayed)
	default:
		l.Marks.Hit(marks.SiteRelayedTwice)
	}
	// A TCP connection that cannot pass a large packet falls silent, and its replacement looks healthy until it tries
	// the same packet. So if segments were waiting when the direct path was left, only a probe may bring it back.
	if was == nil && l.waited(k) >= l.FailAfter/8 {
		l.doubtDirect(k)
	}
	k.envelope, k.tried = envelope, l.clock.now
	l.ask(k) // the peer's answer shows which segments the old route lost
}
