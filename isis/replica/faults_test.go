package replica_test

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/isistest"
	"github.com/isis-go/toolkit/isis/replica"
	"github.com/isis-go/toolkit/isis/replica/internal/memdisk"
)

var seeds = flag.Int("seeds", 12, "how many schedules each random test runs")

// trial runs clients at three replicas, which a test knocks down, and checks what the clients were told. The seed fixes
// the faults and not the scheduler.
type trial struct {
	*testing.T
	rng     *rand.Rand
	cluster *isistest.Cluster
	disks   []*memdisk.Disk // nil in memory
	opts    []replica.Option
	nodes   [3]*node

	mu       sync.Mutex
	lastID   int
	puts     map[int]int // by ID: the place that was answered, or never, or maybe
	takes    map[int]int
	answered int   // the most items that any client was told of
	longest  []int // the longest list that a linearizable read saw
}

const never, maybe = -1, -2

// node is one life of a replica and its clients.
type node struct {
	cancel  context.CancelFunc
	opened  chan struct{}
	replica *bookReplica // nil if Open failed
	clients sync.WaitGroup
}

func runTrials(t *testing.T, durable bool, fault func(*trial), opts ...replica.Option) {
	for seed := range uint64(*seeds) {
		t.Run(fmt.Sprint("seed", seed), func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				x := &trial{T: t, rng: rand.New(rand.NewPCG(seed, 0)), puts: map[int]int{}, takes: map[int]int{}}
				x.cluster = isistest.New(t, 3, isistest.Latency(2*time.Millisecond),
					isistest.Configure(func(_ int, cfg *isis.Config) { cfg.FailAfter = 500 * time.Millisecond }))
				if x.opts = append([]replica.Option{replica.Founders(2)}, opts...); durable {
					x.disks = newDisks(3, seed)
				}
				if seed%4 == 3 {
					x.opts = append(x.opts, replica.Confirmed())
				}
				defer x.kill(0, 1, 2)
				x.revive(0, 1, 2)
				x.awaitAll()
				for range 8 {
					x.pause(80 * time.Millisecond)
					fault(x)
				}
				x.check()
			})
		})
	}
}

func (x *trial) pause(upTo time.Duration) { time.Sleep(time.Duration(x.rng.Int64N(int64(upTo)))) }

func (x *trial) revive(sites ...int) {
	for _, i := range sites {
		ctx, cancel := context.WithCancel(context.Background())
		n := &node{cancel: cancel, opened: make(chan struct{})}
		x.nodes[i] = n
		opts, site := slices.Clone(x.opts), x.cluster.Site(i)
		if x.disks != nil {
			opts = append(opts, replica.OnDisk(x.disks[i]))
		}
		rngs := []*rand.Rand{rand.New(rand.NewPCG(x.rng.Uint64(), 0)), rand.New(rand.NewPCG(x.rng.Uint64(), 0))}
		go func() {
			defer close(n.opened)
			var err error
			if n.replica, err = replica.Open(ctx, replica.On(site), "book", &bookType, opts...); err != nil {
				x.expected(err)
				return
			}
			for _, rng := range rngs {
				n.clients.Go(func() { x.client(ctx, n.replica, rng) })
			}
		}()
	}
}

func (x *trial) expected(err error) {
	for _, fault := range []error{context.Canceled, context.DeadlineExceeded, isis.ErrClosed, isis.ErrExcluded, memdisk.ErrPowerCut} {
		if errors.Is(err, fault) {
			return
		}
	}
	x.Errorf("unexpected: %v", err)
}

// kill cuts the power to the replicas' disks at one instant, and waits until the replicas have gone.
func (x *trial) kill(sites ...int) {
	for _, i := range sites {
		if x.disks != nil {
			x.disks[i].PowerCut()
		}
		x.nodes[i].cancel()
	}
	for _, i := range sites {
		n := x.nodes[i]
		if <-n.opened; n.replica != nil {
			_ = n.replica.Close()
		}
		n.clients.Wait()
	}
}

func (x *trial) awaitAll() {
	x.Helper()
	for i, n := range x.nodes {
		select {
		case <-n.opened:
		case <-time.After(time.Minute):
			x.Fatalf("replica %d did not open", i)
		}
		if n.replica == nil {
			x.Fatalf("replica %d failed to open", i)
		}
		for ctx := within(x, time.Minute); n.replica.Read(ctx, func(*book) {}, replica.Linearizable()) != nil; {
			if _, status := n.replica.Status(); ctx.Err() != nil {
				x.Fatalf("replica %d does not serve: %v", i, status)
			}
			time.Sleep(time.Second)
		}
	}
}

func (x *trial) client(life context.Context, r *bookReplica, rng *rand.Rand) {
	for life.Err() == nil {
		ctx, cancel := context.WithTimeout(life, time.Duration(1+rng.IntN(100))*time.Millisecond)
		switch rng.IntN(5) {
		case 0:
			x.read(ctx, r)
		case 1, 2:
			x.do(ctx, r, put, x.puts)
		default:
			x.do(ctx, r, take, x.takes)
		}
		cancel()
		time.Sleep(time.Duration(1+rng.IntN(20)) * time.Millisecond)
	}
}

func (x *trial) do(ctx context.Context, r *bookReplica, op replica.Op[book, int, int], told map[int]int) {
	x.mu.Lock()
	x.lastID++
	id := x.lastID
	x.mu.Unlock()
	place, err := op.Do(ctx, r, id)
	x.mu.Lock()
	defer x.mu.Unlock()
	switch {
	case err == nil:
		told[id], x.answered = place, max(x.answered, place+1)
	case errors.Is(err, isis.ErrIndeterminate):
		told[id] = maybe
	default:
		told[id] = never
	}
}

func (x *trial) read(ctx context.Context, r *bookReplica) {
	x.mu.Lock()
	atLeast := max(x.answered, len(x.longest))
	x.mu.Unlock()
	var items []int
	if err := r.Read(ctx, func(b *book) { items = slices.Clone(b.Items) }, replica.Linearizable()); err != nil {
		x.expected(err)
		return
	}
	x.mu.Lock()
	defer x.mu.Unlock()
	if n := min(len(items), len(x.longest)); len(items) < atLeast || !slices.Equal(items[:n], x.longest[:n]) {
		x.Errorf("a read saw %v, after %d items were known and another saw %v", items, atLeast, x.longest)
	}
	if len(items) > len(x.longest) {
		x.longest = items
	}
}

func (x *trial) check() {
	x.awaitAll()
	for _, n := range x.nodes {
		n.cancel()
		n.clients.Wait()
	}
	final := latest(x, x.nodes[0].replica)
	for _, n := range x.nodes {
		x.read(within(x, time.Minute), n.replica)
		if got := latest(x, n.replica); !slices.Equal(got.Items, final.Items) || !slices.Equal(got.Takers, final.Takers) {
			x.Fatalf("the replicas differ:\n%v\n%v", got, final)
		}
	}
	x.checkHistory(x.puts, final.Items)
	x.checkHistory(x.takes, final.Takers)
}

func (x *trial) checkHistory(told map[int]int, history []int) {
	if len(history) == 0 || len(slices.Compact(slices.Sorted(slices.Values(history)))) != len(history) {
		x.Errorf("nothing took effect, or something twice: %v", history)
	}
	for id, place := range told {
		if got := slices.Index(history, id); place != maybe && got != place {
			x.Errorf("operation %d was told place %d, and has place %d", id, place, got)
		}
	}
}

// settle first lets a removal that was proposed before the fault was mended commit. The next fault could otherwise meet
// a view of two sites.
func (x *trial) settle() {
	time.Sleep(30 * time.Millisecond)
	x.cluster.Settle()
}

// upsetOne crashes, cuts off or pauses one site, and then mends it.
func (x *trial) upsetOne() {
	switch i := x.rng.IntN(3); x.rng.IntN(4) {
	case 0:
		x.cluster.Crash(i)
		x.kill(i)
		x.pause(100 * time.Millisecond)
		x.cluster.Restart(i)
		x.revive(i)
	case 1:
		x.cluster.Partition(i)
		x.pause(1200 * time.Millisecond)
		x.cluster.Heal()
	case 2:
		x.cluster.Pause(i)
		x.pause(1200 * time.Millisecond)
		x.cluster.Resume(i)
	case 3:
		x.kill(i)
		x.revive(i)
	}
	x.settle()
}

func TestCrashesAndPartitions(t *testing.T) {
	runTrials(t, false, func(x *trial) {
		x.upsetOne()
		x.awaitAll() // memory is the only copy
	})
}

func TestTotalFailures(t *testing.T) { runTrials(t, true, (*trial).failAnyhow) }

func TestTotalFailuresWithCopies(t *testing.T) {
	runTrials(t, true, (*trial).failAnyhow, replica.Copies(3))
}

// failAnyhow does not wait for the replicas to recover from the fault before.
func (x *trial) failAnyhow() {
	order := x.rng.Perm(3)
	switch x.rng.IntN(6) {
	case 0:
		x.upsetOne()
		return
	case 1: // all the replicas at once
		x.kill(order...)
	case 2: // one after another, so that some are stale
		for _, i := range order {
			x.kill(i)
			x.pause(60 * time.Millisecond)
		}
	case 3: // the sites too
		x.cluster.Crash(order...)
		x.kill(order...)
		for _, i := range order {
			x.cluster.Restart(i)
		}
		x.settle()
	case 4: // all but one
		order = order[:2]
		x.kill(order...)
	case 5: // one is left alone, and then cut off while the others come back
		x.kill(order[:2]...)
		x.pause(30 * time.Millisecond)
		x.cluster.Partition(order[2])
		x.revive(order[:2]...)
		x.pause(1500 * time.Millisecond)
		x.cluster.Heal()
		x.settle()
		return
	}
	x.rng.Shuffle(len(order), func(i, j int) { order[i], order[j] = order[j], order[i] })
	for _, i := range order {
		x.revive(i)
		x.pause(60 * time.Millisecond)
	}
	if x.rng.IntN(2) == 0 {
		x.awaitAll()
	}
}
