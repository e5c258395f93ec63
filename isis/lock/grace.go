package lock

import (
	"cmp"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/isis-go/toolkit/isis"
)

// defaultFailAfter is that of [isis.Config]. It is assumed where neither a holder nor this member's site says.
const defaultFailAfter = 2 * time.Second

// graces works out how long one member waits after an upset.
//
// The other sites may remove a holder's site the moment that it is cut off, if their connections to it are refused.
// That site may hear only silence, and then it stalls, and ends the holder's context, FailAfter after the last answer
// from a majority. So the wait is the FailAfter of the holder's site, and then the grace.
type graces struct {
	grace time.Duration
	// Any one member can settle an upset, and one of the first release does so after the grace alone. So a member that saw
	// an upset happen also holds back its own calls from using a grant before its own wait is over. A durable member does
	// not: the first release cannot share its table, and the upsets that it replays may be long past.
	holdsBack bool

	mu        sync.Mutex
	failAfter time.Duration    // of this member's site, or 0 if unknown
	left      []isis.ProcessID // in good order, at the latest upset that this member saw happen

	// These stay zero unless the member holds back.
	createdAt time.Time
	inUse     map[use]time.Time // until when a failed holder may be at work
}

// use is one way to hold one name.
type use struct {
	name   string
	shared bool
}

func (g *graces) setSite(failAfter time.Duration) {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.failAfter = failAfter
}

// afterFailure is the wait for a holder that announced a FailAfter, or 0 for none. It needs mu.
func (g *graces) afterFailure(announced time.Duration) time.Duration {
	if g.grace == 0 {
		return 0
	}
	return max(g.grace, g.grace+cmp.Or(announced, g.failAfter, defaultFailAfter)) // the sum may overflow
}

// length is the wait for the upsets in the table that are later than a given one.
func (g *graces) length(s *state, after upset) time.Duration {
	g.mu.Lock()
	defer g.mu.Unlock()
	if after < creation {
		return g.afterFailure(0) // nothing is known of an earlier group's holders
	}
	longest := g.grace
	for _, queue := range s.Queues {
		for _, r := range queue {
			// A holder that left has ended its contexts first.
			if r.Orphaned > after && !slices.Contains(g.left, r.Owner) {
				longest = max(longest, g.afterFailure(r.ID.failAfter()))
			}
		}
	}
	return longest
}

func (g *graces) created() {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.holdsBack {
		g.createdAt = time.Now()
	}
}

func (g *graces) orphaned(holds []request, left []isis.ProcessID) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.left = left; !g.holdsBack {
		return
	}
	now := time.Now()
	maps.DeleteFunc(g.inUse, func(_ use, until time.Time) bool { return until.Before(now) })
	for _, r := range holds {
		u, until := use{r.Name, r.Shared}, now.Add(g.afterFailure(r.ID.failAfter()))
		if !slices.Contains(left, r.Owner) && until.After(g.inUse[u]) {
			g.inUse[u] = until
		}
	}
}

// ofCreation is what remains of the wait for a group that this member created. It is not positive if nothing does.
func (g *graces) ofCreation() time.Duration {
	g.mu.Lock()
	defer g.mu.Unlock()
	return time.Until(g.createdAt.Add(g.afterFailure(0)))
}

// beforeUse is how long this member must still wait before it uses a grant. It is not positive if there is no need.
func (g *graces) beforeUse(r request) time.Duration {
	wait := g.ofCreation()
	g.mu.Lock()
	defer g.mu.Unlock()
	wait = max(wait, time.Until(g.inUse[use{r.Name, false}]))
	if !r.Shared {
		wait = max(wait, time.Until(g.inUse[use{r.Name, true}]))
	}
	return wait
}
