package lock

import (
	"context"
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/isis-go/toolkit/isis"
)

var seeds = flag.Uint64("seeds", 8, "how many random runs to make")

// tenure is one grant, as its holder saw it.
type tenure struct {
	name   string
	shared bool
	site   int
	hold   *Hold
	paused bool // its site was frozen at some time since it was requested, so it may act late
}

// referee checks each grant against those before it.
type referee struct {
	rig
	mu      sync.Mutex
	pauses  [5]int // how often each site has been frozen or thawed
	tenures []*tenure
	tokens  map[Token]bool
}

func (r *referee) togglePause(site int) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.pauses[site]++
	for _, t := range r.tenures {
		t.paused = t.paused || t.site == site
	}
}

func (r *referee) pausesOf(site int) int {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.pauses[site]
}

// granted demands rising tokens for conflicting grants, and that they do not overlap. The only excuse is a pause.
func (r *referee) granted(t *tenure, pausesBefore int) {
	r.mu.Lock()
	defer r.mu.Unlock()
	t.paused = r.pauses[t.site] != pausesBefore || pausesBefore%2 == 1
	token := t.hold.Token()
	if r.tokens[token] {
		r.Errorf("token %v was granted twice", token)
	}
	r.tokens[token] = true
	for _, u := range r.tenures {
		if u.name != t.name || u.shared && t.shared {
			continue
		}
		older := u
		if token.Compare(u.hold.Token()) < 0 {
			if older = t; !t.paused {
				r.Errorf("site %d got token %v after site %d got %v", t.site, token, u.site, u.hold.Token())
			}
		}
		if !older.paused && older.hold.Context().Err() == nil {
			r.Errorf("site %d with token %v overlaps site %d with %v", t.site, token, u.site, u.hold.Token())
		}
	}
	r.tenures = append(r.tenures, t)
}

// contend opens a table, uses it for a while, and closes it, over and over. So the group often has few members, or none.
func (r *referee) contend(ctx context.Context, site int, random *rand.Rand) {
	upTo := func(d time.Duration) time.Duration { return time.Duration(random.Int64N(int64(d))) }
	for ; ctx.Err() == nil; time.Sleep(upTo(3 * time.Second)) {
		table, err := Open(ctx, isis.On(r.Site(site)), "locks")
		if err != nil {
			continue
		}
		for range random.IntN(30) {
			t := &tenure{name: fmt.Sprint(random.IntN(2)), shared: random.IntN(3) == 0, site: site}
			lock, pauses := table.Lock, r.pausesOf(site)
			if t.shared {
				lock = table.RLock
			}
			wait, cancel := context.WithTimeout(ctx, upTo(8*time.Second))
			if t.hold, err = lock(wait, t.name); err == nil {
				r.granted(t, pauses)
				work := upTo(100 * time.Millisecond)
				if random.IntN(8) == 0 {
					work = upTo(6 * time.Second)
				}
				time.Sleep(work)
				_ = t.hold.Unlock(wait)
			}
			cancel()
		}
		_ = table.Close()
	}
}

func (r *referee) injectFault(random *rand.Rand) {
	lasting := time.Duration(random.IntN(6000)) * time.Millisecond
	sites := random.Perm(5)
	switch random.IntN(7) {
	case 0:
		r.Crash(sites[0])
		time.Sleep(lasting)
		r.Restart(sites[0])
	case 1:
		r.togglePause(sites[0])
		r.Pause(sites[0])
		time.Sleep(lasting)
		r.Resume(sites[0])
		r.togglePause(sites[0])
	case 2:
		r.Partition(0, 1) // often all the members
		time.Sleep(lasting)
	case 3, 4:
		r.Firewall(sites[:1+random.IntN(2)]...)
		time.Sleep(lasting)
	default:
		r.Partition(sites[:1+random.IntN(2)]...)
		time.Sleep(lasting)
	}
	r.Heal()
	r.Settle()
	time.Sleep(time.Duration(random.IntN(3000)) * time.Millisecond)
}

func TestExclusionAndTokensUnderRandomFaults(t *testing.T) {
	for seed := range *seeds {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			withSites(t, 5, func(rig rig) {
				r := &referee{rig: rig, tokens: map[Token]bool{}}
				ctx, stop := context.WithCancel(r.Context())
				var clients sync.WaitGroup
				defer clients.Wait()
				defer stop()
				for i, site := range []int{0, 1, 2, 0, 3, 4}[:3+seed%4] {
					clients.Go(func() { r.contend(ctx, site, rand.New(rand.NewPCG(seed, uint64(i+1)))) })
				}
				random := rand.New(rand.NewPCG(seed, 0))
				for range 6 {
					r.injectFault(random)
				}
				table := r.open(4)
				stop()
				clients.Wait()
				r.drains(table)
				if !slices.ContainsFunc(r.tenures, func(t *tenure) bool { return !t.paused }) {
					r.Fatal("nothing was granted")
				}
			})
		})
	}
}
