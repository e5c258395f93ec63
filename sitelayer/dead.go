package sitelayer

import (
	"math"
	"slices"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/marks"
	"github.com/isis-go/toolkit/internal/wire"
)

// Cluster is a founding identity. The view numbers of different clusters say nothing about each other.
type Cluster uint64

// maxDead bounds the graveyard. One that is forgotten still gives itself away, by the old view in its hellos.
const maxDead = 1024

// graveyard is the latest incarnations to have died.
type graveyard struct {
	sites map[ids.SiteID]standing // a view that outlived each; zero for a stranger that was forgotten
	order queue[ids.SiteID]
	told  []ids.SiteID // since the last tick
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
	l.advance(now)
	l.assess()
	proof := standing{l.standing.cluster, v.ID}
	if cluster != proof.cluster {
		// A forced view starts a new cluster. Those that it abandons know only the old one, and may have gone on in it.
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
	l.publish() // from now on a peer's verdict on a new member counts, and it may rest on ours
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

func (l *Layer) dismiss(k *link, proof standing) {
	l.bury(k, proof)
	if k.connected {
		l.tellDead(k.peer)
	}
}

func (l *Layer) bury(k *link, proof standing) {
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

// receiveDead believes a later view of our cluster, from whomever. A site that is in no view yet believes anybody: it
// may have been admitted and removed unawares, and it loses nothing by starting again.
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
