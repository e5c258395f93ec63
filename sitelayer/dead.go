package sitelayer

import (
	"math"
	"slices"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/invariant"
	"github.com/isis-go/toolkit/internal/marks"
	"github.com/isis-go/toolkit/internal/wire"
)

// Cluster is a founding identity. The view numbers of different clusters say nothing about each other.
type Cluster uint64

// maxDead bounds the graveyard. A dead site that is forgotten is still recognised, by the old site view in its hellos.
const maxDead = 1024

// graveyard is the latest incarnations to have died.
type graveyard struct {
	sites map[ids.SiteID]standing // the view that proves each dead; zero if it was in none, and its link was dropped
	order queue[ids.SiteID]
	told  []ids.SiteID // that they are dead, since the last tick
}

func (g *graveyard) has(s ids.SiteID) bool {
	_, dead := g.sites[s]
	return dead
}

func (g *graveyard) add(s ids.SiteID, proof standing) {
	if g.sites == nil {
		g.sites = map[ids.SiteID]standing{}
	}
	g.sites[s] = proof
	if g.order.push(s); g.order.len > maxDead {
		delete(g.sites, g.order.pop())
	}
}

// outlived reports whether s is a later view of the same cluster. No incarnation enters twice, so one that was in the
// other view and is not in s is dead.
func (s standing) outlived(other standing) bool {
	return other.view != 0 && other.view < s.view && other.cluster == s.cluster
}

// SetView takes each committed site view that holds this site. The sites that it removes are dead from now on: they
// are sent what the window allows of their queues, once, and then told.
func (l *Layer) SetView(now ids.Time, cluster Cluster, v ids.SiteView) {
	invariant.Check(v.ID > l.standing.view && v.Has(l.Self), "a site view is not later than the last, or lacks this site")
	l.advance(now)
	l.assess()
	proof := standing{l.standing.cluster, v.ID}
	if cluster != proof.cluster {
		// A forced view starts a new cluster. The sites that it abandons believe only a later view of the old cluster,
		// and may have installed more of those meanwhile. So they are shown the highest number there is.
		proof.view = math.MaxUint64
	}
	l.standing = standing{cluster, v.ID}
	for _, k := range slices.Clone(l.active) {
		if k.member && !v.Has(k.peer) {
			l.transmit(k)
			l.dismiss(k, proof)
		}
	}
	for _, s := range v.Sites {
		if s == l.Self {
			continue
		}
		delete(l.dead.sites, s)
		k := l.meet(s)
		if !k.member && !k.reachable {
			k.await(l.clock.now)
		}
		k.member = true
	}
	l.stale = true
	l.assess()
	l.publish() // at once: a peer that cannot reach a new member would call it down, unless it knows that we can
}

// Dead returns the sites that have told this incarnation, since the last call, that it is dead.
func (l *Layer) Dead() []ids.SiteID {
	by := l.toldBy
	l.toldBy = nil
	return by
}

// SetDiscreet says whether to keep from telling the dead that they are. Their frames are dropped all the same.
func (l *Layer) SetDiscreet(discreet bool) { l.discreet = discreet }

// TurnAway tells a site that it is dead, and gives no view as proof. So only a site that is in no view believes it.
func (l *Layer) TurnAway(peer ids.SiteID) {
	if k := l.links[peer]; k != nil && k.connected {
		l.emit(peer, appendDead(l.begin(nil), peer.Incarnation, standing{}))
	}
}

// dismiss buries a site and tells it so.
func (l *Layer) dismiss(k *link, proof standing) {
	l.bury(k, proof)
	if k.connected {
		l.tellDead(k.peer)
	}
}

// bury drops a link with all that it holds, and remembers its peer as dead.
func (l *Layer) bury(k *link, proof standing) {
	invariant.Check(l.links[k.peer] == k, "a link is buried twice")
	delete(l.links, k.peer)
	l.active, l.parked = without(l.active, k), without(l.parked, k)
	l.dead.add(k.peer, proof)
	k.parked, l.stale = true, true
}

// tellDead answers at most once a tick, however many frames the dead site had on their way.
func (l *Layer) tellDead(peer ids.SiteID) {
	if l.discreet || slices.Contains(l.dead.told, peer) {
		return
	}
	l.Marks.Hit(marks.SiteToldDead)
	l.dead.told = append(l.dead.told, peer)
	l.emit(peer, appendDead(l.begin(nil), peer.Incarnation, l.dead.sites[peer]))
}

// receiveDead takes "you are dead", which is believed if it names a later view of our cluster. A site that is in no
// view yet needs no proof: it may have been admitted and removed unawares, and it loses nothing by starting again.
func (l *Layer) receiveDead(peer ids.SiteID, r *wire.Reader) error {
	to, theirs := ids.Incarnation(r.Uint()), readStanding(r)
	if err := r.Finish(); err != nil || !l.forUs(to) {
		return err
	}
	if !slices.Contains(l.toldBy, peer) && (l.standing.view == 0 || theirs.outlived(l.standing)) {
		l.Marks.Hit(marks.SiteLearnedDead)
		l.toldBy = append(l.toldBy, peer)
	}
	return nil
}
