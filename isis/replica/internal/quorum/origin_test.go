package quorum

import "testing"

func TestLineageNeverForgetsItsOrigin(t *testing.T) {
	origin := NewOrigin(7)
	l := origin.Lineage()
	for i := range uint64(maxLives + 5) {
		l = l.Begin(Life{ID: 2*i + 1, After: i + 1})
	}
	if len(l) != maxLives || originOf(l[0].ID) != origin || l[len(l)-1].After != maxLives+5 {
		t.Errorf("%d lives run from %v to %v", len(l), l[0], l[len(l)-1])
	}
}

func restoredReport(t *testing.T, id string, ops uint64, members ...string) *report {
	r := &report{from: process(t, id), copy: id, position: Position{Index: 9 + ops, Ops: ops}}
	for _, m := range members {
		r.position.Members = append(r.position.Members, process(t, m))
	}
	r.Used, r.Root = true, uint64(NewOrigin(7))
	return r
}

// It cannot say that its history began with a backup, so it must not be taken for a stranger.
func TestCopyOfTheFirstReleaseIsHeardWithTheRestoredOnes(t *testing.T) {
	for _, ops := range []uint64{4, 6} {
		a, b := restoredReport(t, "a", 5, "a", "b"), restoredReport(t, "b", ops, "a", "b")
		b.old, b.details = true, details{}
		v := judge(Config{Group: "g", Founders: 1}, []*report{a, b, restoredReport(t, "c", 1)})
		if v.waiting != nil || v.best.position.Ops != max(ops, 5) {
			t.Errorf("with %d operations: got %+v", ops, v)
		}
	}
}

func TestLateRestoredCopyFoundsNothingBesideOneThatHasServed(t *testing.T) {
	reports := []*report{restoredReport(t, "a", 5, "a", "b"), restoredReport(t, "c", 1)}
	v := judge(Config{Group: "g", Copy: "c", Founders: 1}, reports)
	if v.waiting == nil || !has(v.waiting.For, "b") || !has(v.strangers.Histories, "a") {
		t.Errorf("got %+v", v)
	}
}

func TestEarlierRestoreOfTheSameBackupHindersNoMajority(t *testing.T) {
	earlier, later := restoredReport(t, "x", 50, "x", "y"), restoredReport(t, "a", 2, "a")
	earlier.Seats = Seats{History: 3, Count: 2, Holders: []Copy{{ID: "x"}, {ID: "y"}}}
	later.Seats = Seats{History: 5, Count: 1, Holders: []Copy{{ID: "a"}}}
	if v := judge(Config{Group: "g"}, []*report{earlier, later}); v.waiting != nil || v.best != later {
		t.Errorf("got %+v", v)
	}
}
