package lock

import (
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/replica"
)

// grantLog is an observer.
type grantLog []Token

func (*grantLog) created()                             {}
func (*grantLog) orphaned([]request, []isis.ProcessID) {}
func (l *grantLog) granted(r request)                  { *l = append(*l, r.Token) }

// plainTable is the rules that members of every version must follow, with no regard for cost.
type plainTable state

var names = []string{"a", "b"}

func (p *plainTable) drop(unwanted func(request) bool) {
	for _, name := range names {
		queue := slices.DeleteFunc(p.Queues[name], unwanted)
		if p.Queues[name] = queue; len(queue) == 0 {
			delete(p.Queues, name)
		}
		for i, r := range queue {
			compatible := i == 0 || !slices.ContainsFunc(queue[:i+1], func(r request) bool { return !r.Shared })
			if compatible && !r.granted() && p.Settled >= creation {
				p.Last.Seq++
				queue[i].Token = p.Last
			}
		}
	}
}

func (p *plainTable) remove(owner isis.ProcessID) {
	next := p.Upsets + 1
	for _, queue := range p.Queues {
		for i := range queue {
			if queue[i].Owner == owner && queue[i].granted() {
				queue[i].Orphaned, p.Upsets = next, next
			}
		}
	}
	p.drop(func(r request) bool { return r.Owner == owner && !r.granted() })
}

func TestStateFollowsThePlainRules(t *testing.T) {
	for seed := range uint64(100) {
		random, log := rand.New(rand.NewPCG(seed, 0)), new(grantLog)
		k := keeper{state: new(state), observer: log}
		k.change(replica.Change{Afresh: true, Epoch: 7})
		model := plainTable{Queues: map[string][]request{}, Last: Token{Epoch: 7}, Upsets: creation}
		for step := range 300 {
			owner, err := isis.ParseProcessID(fmt.Sprintf("p@a/1.%d", 1+random.IntN(3)))
			if err != nil {
				t.Fatal(err)
			}
			r := request{Name: names[random.IntN(2)], ID: requestID(step), Shared: random.IntN(4) > 0, Owner: owner}
			switch n, queue := random.IntN(30), model.Queues[r.Name]; {
			case n == 0:
				k.change(replica.Change{Failed: []isis.ProcessID{owner}})
				model.remove(owner)
			case n == 1:
				k.settle(settlement{7, k.Upsets})
				model.Settled = model.Upsets
				model.drop(func(r request) bool { return r.Orphaned != 0 })
			case n < 14 && len(queue) > 0:
				r.ID = queue[random.IntN(len(queue))].ID
				k.release(owner, r)
				model.drop(func(q request) bool { return q.ID == r.ID && q.Owner == owner })
			default:
				if err := k.enqueue(owner, r); err != nil {
					t.Fatal(err)
				}
				model.Queues[r.Name] = append(queue, r)
				model.drop(func(request) bool { return false })
			}
			if !reflect.DeepEqual(*k.state, state(model)) || uint64(len(*log)) != model.Last.Seq {
				t.Fatalf("seed %d, step %d: after %d grants the table is\n%+v, want\n%+v", seed, step, len(*log), *k.state, model)
			}
		}
	}
}

func TestEpochsOfATable(t *testing.T) {
	ofGroup := []uint64{7, 7, 2, 20}
	for durable, want := range map[bool][]uint64{false: ofGroup, true: {7, 8, 9, 20}} {
		k := keeper{new(state), new(grantLog), durable}
		for i, epoch := range ofGroup {
			late := settlement{k.Last.Epoch, creation}
			if k.change(replica.Change{Afresh: true, Epoch: epoch}); k.Last.Epoch != want[i] {
				t.Fatalf("durable %v: life %d has epoch %d, want %d", durable, i, k.Last.Epoch, want[i])
			}
			if k.settle(late); durable && k.Settled != 0 {
				t.Fatalf("a settlement of the life before counted in life %d", i)
			}
			if k.settle(settlement{want[i], creation}); k.Settled != creation {
				t.Fatalf("durable %v: life %d cannot be settled", durable, i)
			}
		}
	}
}

func TestRequestIDAnnouncesNoLessThanFailAfter(t *testing.T) {
	for given, want := range map[time.Duration]time.Duration{
		0: 0, 25 * time.Millisecond: 30 * time.Millisecond, time.Hour: time.Hour, math.MaxInt64: maxAnnounced,
	} {
		for _, count := range []uint64{1, math.MaxUint64} {
			if got := newRequestID(count, given).failAfter(); got != want {
				t.Errorf("%v with count %d is announced as %v, want %v", given, count, got, want)
			}
		}
	}
}
