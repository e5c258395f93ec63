package waitlist

import (
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"
)

// In these tests the state is a set of facts of three parts, and a condition holds if its key matches one.
type facts map[[3]string]bool

func (f facts) satisfy(keys []Key) bool {
	for fact := range f {
		for _, key := range keys {
			agrees := true
			for i, part := range key {
				agrees = agrees && (part == "" || part == fact[i])
			}
			if agrees {
				return true
			}
		}
	}
	return false
}

func TestNextIsWhatAScanFromTheOldestFinds(t *testing.T) {
	served := 0
	for seed := range uint64(200) {
		random := rand.New(rand.NewPCG(seed, 0))
		part := func(from ...string) string { return from[random.IntN(len(from))] }
		var l List[[]Key]
		var model []*Waiter[[]Key]
		state := facts{}
		for range 300 {
			fact := [3]string{part("a", "b"), part("a", "b", "c"), part("a", "b", "c")}
			switch random.IntN(8) {
			case 0, 1, 2:
				var keys []Key
				for range 1 + random.IntN(3) {
					keys = append(keys, Key{part("", "a", "b"), part("", "a", "b", "c"), part("", "a", "c")}[:2+random.IntN(2)])
				}
				if !state.satisfy(keys) {
					model = append(model, l.Add(keys, keys[:len(keys)*min(1, random.IntN(4))])) // some are keyless
				}
			case 3:
				state[fact] = true
				l.Wake(fact[:random.IntN(4)])
			case 4:
				clear(state)
			case 5:
				if len(model) > 0 {
					i := random.IntN(len(model))
					if !l.Remove(model[i]) || l.Remove(model[i]) {
						t.Fatalf("seed %d: a waiter was not removed exactly once", seed)
					}
					model = slices.Delete(model, i, i+1)
				}
			default:
				var want *Waiter[[]Key]
				if i := slices.IndexFunc(model, func(w *Waiter[[]Key]) bool { return state.satisfy(w.Value) }); i >= 0 {
					want = model[i]
					model = slices.Delete(model, i, i+1)
					served++
				}
				if got := l.Next(state.satisfy); got != want {
					t.Fatalf("seed %d: with facts %v, got %v, want %v", seed, state, got, want)
				}
			}
		}
		if !slices.Equal(slices.Collect(l.All()), model) {
			t.Fatalf("seed %d: the waiters that remain differ from the model's", seed)
		}
		for w := range l.All() {
			l.Remove(w)
		}
		if l.Len()+len(l.woken)+len(l.conditions.children)+l.keyless.Len() != 0 {
			t.Fatalf("seed %d: an empty list keeps %+v", seed, l.conditions)
		}
	}
	if served < 1000 {
		t.Fatalf("only %d waiters were served", served)
	}
}

func TestAChangeTriesOneWaiterOfEachConditionThatItMatches(t *testing.T) {
	var l List[int]
	for i := range 1000 {
		l.Add(i, []Key{{"common"}})
		l.Add(i, []Key{{"own", "", strconv.Itoa(i)}})
	}
	tried := 0
	l.Wake(Key{"common"}, Key{"own", "x", "7"}, Key{"other"})
	if w := l.Next(func(int) bool { tried++; return false }); w != nil || tried != 2 {
		t.Fatalf("%d waiters were tried, and %v was served", tried, w)
	}
}
