package isis_test

import (
	"bytes"
	"context"
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"sync"
	"testing"
	"time"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/isistest"
)

var chaosSeeds = flag.Int("seeds", 8, "how many seeds TestCallsAndTransfersUnderCrashes runs")

// chaos has processes join, call, give up, leave and crash at random. The seed fixes what is tried and when, but not
// how goroutines interleave.
type chaos struct {
	*world
	running sync.WaitGroup

	mu      sync.Mutex
	members []chaosMember
	placed  map[string]int // where in the state the replies say that each call ends
}

type chaosMember struct {
	process *isis.Process
	ledger  *ledger
}

func TestCallsAndTransfersUnderCrashes(t *testing.T) {
	for seed := range uint64(*chaosSeeds) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			inWorld(t, 4, seed%2 == 1, func(_ *testing.T, w *world) {
				(&chaos{world: w, placed: map[string]int{}}).run(rand.New(rand.NewPCG(seed, 0)))
			}, isistest.Latency(time.Millisecond))
		})
	}
}

func (c *chaos) run(rng *rand.Rand) {
	// The anchor never fails, so no join may lack the state. It is not the oldest, so donors do fail.
	initial := largeState()[:rng.IntN(3<<20)]
	founder, anchor := &ledger{state: bytes.Clone(initial)}, &ledger{}
	c.members = []chaosMember{{c.member(1, "founder", founder.handler()), founder}}
	for i := 2; i < 4; i++ {
		l := &ledger{}
		c.members = append(c.members, chaosMember{c.member(i, "early", l.handler()), l})
	}
	keeper := c.attach(0, "anchor")
	group := c.join(keeper, "g", anchor.handler())
	c.members = append(c.members, chaosMember{keeper, anchor})

	for step := range 40 {
		time.Sleep(time.Duration(rng.IntN(8000)) * time.Microsecond)
		own, site := rand.New(rand.NewPCG(rng.Uint64(), 0)), rng.IntN(4)
		switch p := c.attach(site, fmt.Sprint("p", step)); {
		case step%10 == 5:
			victim := 1 + site%3
			c.Crash(victim)
			c.Settle()
			c.Restart(victim)
			c.Settle()
		case rng.IntN(2) == 0:
			c.running.Go(func() { c.joinAndMaybeQuit(p, own) })
		default:
			c.running.Go(func() { c.callAWhile(p, own) })
		}
	}
	c.running.Wait()
	time.Sleep(time.Second)

	var ledgers []*ledger
	var living []isis.ProcessID
	for _, m := range c.members {
		if m.process.Err() == nil {
			ledgers, living = append(ledgers, m.ledger), append(living, m.process.ID())
			c.clean(m.process)
		}
	}
	c.agree(ledgers...)
	inView := slices.SortedFunc(slices.Values(group.View().Members), isis.ProcessID.Compare)
	if slices.SortFunc(living, isis.ProcessID.Compare); !slices.Equal(inView, living) {
		c.t.Errorf("the view holds %v, but the members are %v", inView, living)
	}
	state := anchor.read()
	if !bytes.HasPrefix(state, initial) || len(c.placed) == 0 {
		c.t.Errorf("the initial state was lost, or none of the calls was answered")
	}
	for body, end := range c.placed {
		if end > len(state) || !bytes.HasSuffix(state[:end], []byte(body)) {
			c.t.Errorf("a reply placed %s at %d, where it is not", body, end)
		}
	}
}

// patience is sometimes too short for the operation.
func (c *chaos) patience(rng *rand.Rand) (ctx context.Context, short bool) {
	if rng.IntN(4) == 0 {
		return c.within(time.Duration(rng.IntN(15000)) * time.Microsecond), true
	}
	return c.ctx, false
}

func (c *chaos) excuse(p *isis.Process, err error, short bool) {
	if p.Err() == nil && (!short || !errors.Is(err, context.DeadlineExceeded)) {
		c.t.Errorf("%s: %v", p.ID(), err)
	}
}

func (c *chaos) joinAndMaybeQuit(p *isis.Process, rng *rand.Rand) {
	slowAt, delay := transferSteps[rng.IntN(len(transferSteps))], time.Duration(rng.IntN(50))*time.Millisecond
	l := &ledger{at: func(step string) error {
		if step == slowAt {
			time.Sleep(delay)
		}
		return nil
	}}
	for p.Err() == nil && c.ctx.Err() == nil {
		ctx, short := c.patience(rng)
		g, err := p.Join(ctx, "g", l.handler(), isis.MustExist())
		if err != nil {
			c.excuse(p, err, short)
			continue
		}
		c.callAWhile(p, rng)
		switch rng.IntN(4) {
		case 0:
			if err := g.Leave(c.ctx); err != nil {
				c.excuse(p, err, false)
			}
		case 1:
			_ = p.Close() // its site may crash meanwhile
		default:
			c.mu.Lock()
			defer c.mu.Unlock()
			c.members = append(c.members, chaosMember{p, l})
			return
		}
	}
}

func (c *chaos) callAWhile(p *isis.Process, rng *rand.Rand) {
	for range 4 {
		body, kind := fmt.Sprintf("<%x>", rng.Uint64()), []isis.Kind{isis.ABCAST, isis.ABCAST, isis.GBCAST}[rng.IntN(3)]
		want := []isis.Want{isis.First(1), isis.Majority, isis.All}[rng.IntN(3)]
		ctx, short := c.patience(rng)
		replies, err := p.Call(ctx, kind, toG, []byte(body), want)
		if err != nil && (want != isis.Majority || !errors.Is(err, isis.ErrTooFewReplies)) {
			c.excuse(p, err, short)
		}
		c.mu.Lock()
		for _, r := range replies {
			end, _ := strconv.Atoi(string(r.Body))
			if other, ok := c.placed[body]; ok && other != end {
				c.t.Errorf("%s placed %s at %d, and another member at %d", r.From, body, end, other)
			}
			c.placed[body] = end
		}
		c.mu.Unlock()
	}
}
