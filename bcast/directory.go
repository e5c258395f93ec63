package bcast

import (
	"slices"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/port"
)

// round numbers the rounds of a cluster.
type round uint64

// directory is the membership during one round. It is the same at every site, and changes only as a round ends.
type directory struct {
	round     round
	lastEpoch port.Epoch
	sites     []siteRecord // by rank
	groups    map[string]*group

	// What is known of those outside the sites (stranger.go).
	failedSites recent[ids.SiteID]
	writtenOff  recent[ids.ProcessID]
	// condemned were written off, and then their sites were admitted. Their exits are among the next GBCASTs.
	condemned map[ids.ProcessID]bool

	// Derived.
	ranks       map[ids.SiteID]rank
	memberships map[ids.ProcessID]map[string]bool
}

type siteRecord struct {
	id     ids.SiteID
	exited spans
}

type group struct {
	view       port.View
	closed     bool // only members may cast to it
	resilience port.Resilience
	chosen     ids.SiteID // as its sequencer, by the latest move
	term       round      // in which its view or its sequencer last changed
	gap        bool       // its next view must say so

	// Derived.
	sites  siteSet    // of its members
	locals []*process // its members at this site

	// This site's own.
	history *history // nil until needed, and stale once its term has ended
	candidacy
}

// newDirectory is for when no site of the view has one: the cluster is new, or all its sites have failed. The number of
// the site view goes into the epochs' high bits, so that no group reuses an epoch from before such a failure.
func newDirectory(in ids.ViewID) *directory {
	return &directory{
		lastEpoch:   port.Epoch(in-1) << 32,
		groups:      map[string]*group{},
		condemned:   map[ids.ProcessID]bool{},
		memberships: map[ids.ProcessID]map[string]bool{},
	}
}

func (d *directory) setSites(sites []siteRecord) {
	d.sites, d.ranks = sites, make(map[ids.SiteID]rank, len(sites))
	for r, s := range sites {
		d.ranks[s.id] = rank(r)
	}
}

func (d *directory) enrol(p ids.ProcessID, name string) {
	if d.memberships[p] == nil {
		d.memberships[p] = map[string]bool{}
	}
	d.memberships[p][name] = true
}

func (d *directory) disenrol(p ids.ProcessID, name string) {
	if delete(d.memberships[p], name); len(d.memberships[p]) == 0 {
		delete(d.memberships, p)
	}
}

// openTo returns the group if it exists and the sender may cast to it.
func (d *directory) openTo(sender ids.ProcessID, name string) *group {
	g := d.groups[name]
	if g == nil || g.closed && !d.memberships[sender][name] {
		return nil
	}
	return g
}

func (d *directory) sitesOf(c *cast) siteSet {
	var sites siteSet
	for _, name := range c.To.Groups {
		if g := d.openTo(c.from, name); g != nil {
			sites |= g.sites
		}
	}
	for _, p := range c.To.Processes {
		if d.receives(p) {
			sites |= only(d.ranks[p.Site])
		}
	}
	return sites
}

func (d *directory) addresses(to port.Dest, p ids.ProcessID) bool {
	return slices.Contains(to.Processes, p) ||
		slices.ContainsFunc(to.Groups, func(name string) bool { return d.memberships[p][name] })
}

// receives reports whether a cast that names the process has it as a destination.
func (d *directory) receives(p ids.ProcessID) bool { return !d.departed(p) && !d.condemned[p] }

// departed reports whether the process has exited, or its site is not among the sites.
func (d *directory) departed(p ids.ProcessID) bool {
	r, operational := d.ranks[p.Site]
	return !operational || d.sites[r].exited.has(p.Number)
}

// spans is a set of process numbers, as sorted runs. A live process lies between any two runs of exited ones, so the
// set grows with the processes that are alive, not with all that ever were.
type spans []span

type span struct{ first, last ids.ProcessNumber }

// find returns the index of the first run that does not end before n.
func (s spans) find(n ids.ProcessNumber) int {
	i, _ := slices.BinarySearchFunc(s, n, func(run span, n ids.ProcessNumber) int {
		if run.last < n {
			return -1
		}
		return 1
	})
	return i
}

func (s spans) has(n ids.ProcessNumber) bool {
	i := s.find(n)
	return i < len(s) && s[i].first <= n
}

func (s spans) with(n ids.ProcessNumber) spans {
	if s.has(n) {
		return s
	}
	from := s.find(n)
	to, run := from, span{n, n}
	if to < len(s) && s[to].first == n+1 {
		run.last = s[to].last
		to++
	}
	if from > 0 && s[from-1].last == n-1 {
		from--
		run.first = s[from].first
	}
	return slices.Replace(s, from, to, run)
}
