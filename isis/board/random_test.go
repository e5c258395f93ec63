package board

import (
	"context"
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"sync"
	"testing"
	"time"
)

var seeds = flag.Uint64("seeds", 2, "how many random runs to make")

// scribble posts and deletes until ctx or the board ends. Under its own name it counts up, and under "echo/" it repeats
// the counts that it has read.
func scribble(ctx context.Context, b *Board, random *rand.Rand) {
	for n := 0; ctx.Err() == nil && b.life.Err() == nil; n++ {
		time.Sleep(time.Duration(random.IntN(3)*random.IntN(2)*50) * time.Millisecond) // in step, so that posts cross
		shared := fmt.Sprint("shared/", n/8+random.IntN(2))
		switch counts := b.List("count/"); {
		case random.IntN(4) == 0:
			_ = b.Post(ctx, "count/"+b.process.ID().String(), []byte(fmt.Sprint(n)))
		case random.IntN(3) == 0 && len(counts) > 0:
			e := counts[random.IntN(len(counts))]
			_ = b.Post(ctx, "echo/"+e.Name, e.Value)
		case random.IntN(3) == 0:
			_ = b.Delete(ctx, shared)
		default:
			_ = b.Post(ctx, shared, []byte(fmt.Sprint(random.Uint32())))
		}
	}
}

// follow returns the changes to a board that has ended, and checks that no echo came before its count.
func (s stage) follow(w *Watcher) (changes []string) {
	counts := map[string]int{}
	for initial := w.initial; ; initial-- {
		e, err := w.Next(s.ctx)
		if err != nil {
			return changes
		}
		n, _ := strconv.Atoi(string(e.Value))
		if counts["echo/"+e.Name] = n; e.Name[0] == 'e' && n > counts[e.Name] {
			s.Fatalf("%s came when the count was %d", spell(e), counts[e.Name])
		}
		if initial <= 0 {
			changes = append(changes, spell(e))
		}
	}
}

func TestRandomFaults(t *testing.T) {
	for seed := range *seeds {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			onStage(t, func(s stage) { s.randomRun(seed) }, Causal, Total)
		})
	}
}

// randomRun spares site 0, whose member so sees the whole history.
func (s stage) randomRun(seed uint64) {
	random := rand.New(rand.NewPCG(seed, 0))
	ctx, stop := context.WithCancel(s.ctx)
	var writers sync.WaitGroup
	defer writers.Wait()
	defer stop()
	boards := make([]*Board, 3)
	var watchers []*Watcher
	join := func(site int) {
		b, own := s.open(site), rand.New(rand.NewPCG(seed, random.Uint64()))
		boards[site], watchers = b, append(watchers, b.Watch(""))
		writers.Go(func() { scribble(ctx, b, own) })
	}
	for site := range boards {
		join(site)
	}
	for range 4 {
		site, lasting := 1+random.IntN(2), time.Duration(random.IntN(4000))*time.Millisecond
		switch random.IntN(3) {
		case 0:
			s.Crash(site)
			time.Sleep(lasting)
			s.Restart(site)
		case 1:
			s.Pause(site)
			time.Sleep(lasting)
			s.Resume(site)
		case 2:
			s.Partition(site)
			time.Sleep(lasting)
			s.Heal()
		}
		s.Settle()
		time.Sleep(time.Second)
		if boards[site].life.Err() != nil {
			join(site)
		}
	}
	time.Sleep(time.Second)
	stop()
	writers.Wait()
	s.converge(boards...)

	for _, b := range boards {
		s.want(nil, b.Close(s.ctx))
	}
	history := s.follow(watchers[0])
	if len(history) < 50 {
		s.Fatalf("only %d changes were seen", len(history))
	}
	for _, w := range watchers[1:] {
		if changes := s.follow(w); s.order == Total && !containsRun(history, changes) {
			s.Fatalf("%v saw a sequence of changes that the first member did not", w.board.process.ID())
		}
	}
}

func containsRun(whole, run []string) bool {
	for i := range len(whole) - len(run) + 1 {
		if slices.Equal(whole[i:i+len(run)], run) {
			return true
		}
	}
	return false
}
