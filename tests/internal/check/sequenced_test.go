package check

import "testing"

func TestSequencedHistories(t *testing.T) {
	const (
		three = "join g p q r;"           // may lose one site
		frail = "degree 0; join g p q r;" // may lose none
		two   = "s sequenced m g; u sequenced n g;"
	)
	for _, c := range []struct {
		name   string
		broken Guarantee
		script string
	}{
		{"one order", legal, "join g p q;" + two + "p got n m; q got n m"},
		{"two orders", Sequencing, "join g p q;" + two + "p got m n; q got n m"},
		{"two orders, optimistic", Sequencing, "join g p q; s hasty m g; u hasty n g; p got m n; q got n m"},
		{"two orders, before a Gap", Sequencing, frail + two + "p got m n; q got n m; dead r; gap; fail g r"},
		{"the sender's order", CausalOrder, "join g p; s sequenced m g; s hasty n g; p got n m"},
		{"a dead sender's first is lost", Atomicity, "join g p; s sequenced m g; s sequenced n g; dead s; p got n"},
		{"no order between groups", legal,
			"join g p q; join h p q; s sequenced m g; s sequenced n h; p got m n; q got n m"},
		{"no order with a label", legal, `join x p q; s sequenced m x; s abcast n x x; p got m n; q got n m`},

		{"either side of a GBCAST", GBCASTOrder, "join g p q; s sequenced m g; u gbcast n x g; p got m n; q got n m"},
		{"either side of a view", AgreedViews, three + "s sequenced m g; p got m; dead r; fail g r; q got m"},
		{"a survivor's is lost in a Gap", Validity, frail + "s sequenced m g; r got m; dead r; gap; fail g r"},
		{"one survivor misses it in a Gap", Atomicity, frail + "r sequenced m g; p got m; dead r; gap; fail g r"},
		{"a flushed one is lost in a Gap", Flushing,
			frail + "r hasty m g; r got m; r flush; r flushed; dead r; gap; fail g r"},
		{"heard after its failure", FinalFailure, three + "r sequenced m g; dead r; fail g r; p got m; q got m"},

		{"only the dead deliver", Resilience, three + "r sequenced m g; r got m; dead r; fail g r"},
		{"too many die, and nobody says so", Resilience, frail + "r sequenced m g; r got m; dead r; fail g r"},
		{"the dead have another order", Resilience, three + two + "r got n m; p got m n; q got m n; dead r; fail g r"},
		{"the dead skip one", Resilience, three + two + "r got n; p got m n; q got m n; dead r; fail g r"},
		{"Gap waives delivery", legal, frail + "r sequenced m g; r got m; dead r; gap; fail g r"},
		{"Gap waives the order at the dead", legal, frail + two + "r got n; p got m n; q got m n; dead r; gap; fail g r"},
		{"Gap waives nothing of an ABCAST", Uniformity, frail + "r abcast m x g; r got m; dead r; gap; fail g r"},
		{"Gap waives nothing of an earlier view", Resilience,
			frail + "r sequenced m g; r got m; dead r; fail g r; dead q; gap; fail g q"},
		{"Gap waives nothing of a later view", Resilience,
			frail + "dead q; gap; fail g q; r sequenced m g; r got m; dead r; fail g r"},
		{"no member survives", legal, three + two + "p got m n; q got n; dead p q r s u"},
		{"the last member exits, and cannot see the Gap", legal,
			"degree 0; join g p r; r sequenced m g; r got m; dead r; p exit; exited p"},
		{"the last member exits, and is owed it", Resilience,
			"join g p r; r sequenced m g; r got m; dead r; p exit; exited p"},

		{"Optimistic waives delivery", legal, three + "r hasty m g; r got m; dead r; fail g r"},
		{"Optimistic waives its place at the dead", legal,
			three + "s hasty m g; u sequenced n g; r got m; p got n m; q got n m; dead r; fail g r"},
		{"Optimistic keeps its place before one that is not", Resilience,
			three + "s hasty m g; u sequenced n g; r got m n; p got n m; q got n m; dead r; fail g r"},
		{"with no sequencer it waives the whole order", legal,
			three + "s emulated m g; u sequenced n g; r got m n; p got n m; q got n m; dead r; fail g r"},

		{"a Gap with no failure", Resilience, "degree 0; join g p; gap; join g q"},
		{"a Gap in the first view", Resilience, "gap; join g p"},
		{"a Gap for a minority", Resilience, three + "dead r; gap; fail g r"},
		{"a Gap for half", Resilience, "join g p q r s; dead r s; gap; fails g r s"},
		{"a Gap for a majority", legal, three + "dead q r; gap; fails g q r"},
		{"a Gap within the degree", Resilience, "degree 2;" + three + "dead q r; gap; fails g q r"},
		{"the degree is capped", legal, "degree 9; join g p q; dead p q; gap; join g r; fails g p q"},
		{"a Gap counts sites", Resilience, three + "site b q r; dead q r; gap; fails g q r"},
		{"a Gap for a process whose site lives", Resilience, frail + "site b q r; dead r; gap; fail g r"},
		{"a Gap on the join before the failures", legal, frail + "r sequenced m g; r got m; dead r; gap; join g s; fail g r"},
		{"a Gap that comes too late", Resilience, frail + "r sequenced m g; r got m; dead r; join g s; gap; fail g r"},
	} {
		t.Run(c.name, func(t *testing.T) { expect(t, parse(t, c.script), c.broken) })
	}
}

func TestTamperedSequencedLogs(t *testing.T) {
	removeAt := func(at Time) func(*History, *Log) {
		return func(h *History, _ *Log) {
			views := []SiteView{{ID: 1, Sites: []Site{"p", "q", "r"}}, {ID: 2, Sites: []Site{"p", "q"}, At: at}}
			if at == never {
				views = views[:1]
			}
			h.Sites = []SiteLog{{ID: "p", Views: views}}
		}
	}
	// q has views 2 and 3, the delivery, and the view with the Gap.
	for _, c := range []struct {
		name   string
		broken Guarantee
		tamper func(h *History, q *Log)
	}{
		{"the site was removed", legal, removeAt(1)},
		{"the site was removed only later", Resilience, removeAt(1000)},
		{"the site was never removed", Resilience, removeAt(never)},
		{"one member sees no Gap", AgreedViews, func(_ *History, q *Log) {
			v := *q.Events[3].View
			v.Gap, q.Events[3].View = false, &v
		}},
		{"a watcher sees no Gap", AgreedViews, func(h *History, q *Log) {
			v := *q.Events[3].View
			v.Gap = false
			h.Processes = append(h.Processes, Log{ID: "w", Fate: Survived, Events: []Event{{Op: Watched, View: &v}}})
		}},
		{"delivered as an ABCAST", Integrity, func(_ *History, q *Log) { q.Events[2].Sequenced = false }},
		{"sequenced in no group", WellFormed, func(_ *History, q *Log) { q.Events[2].Groups = nil }},
	} {
		t.Run(c.name, func(t *testing.T) {
			h := parse(t, "degree 0; join g p q r; p sequenced m g; p got m; q got m; dead r; gap; fail g r")
			c.tamper(&h, &h.Processes[1])
			expect(t, h, c.broken)
		})
	}
}

// The site of r coordinates the join of s, installs the view at 50, and dies. The others install it with Gap at 100.
func TestOnlyTheRemovedMayMissAGap(t *testing.T) {
	for _, c := range []struct {
		name      string
		broken    Guarantee
		unaware   Process
		removedAt Time
	}{
		{"the coordinator", legal, "r", 70},
		{"the coordinator, removed at an unknown time", legal, "r", 0},
		{"the coordinator, removed after the Gap", AgreedViews, "r", 101},
		{"a survivor", AgreedViews, "q", 70},
	} {
		t.Run(c.name, func(t *testing.T) {
			h := parse(t, "degree 0; join g p q r; gap; join g s; dead r; gap; fail g r")
			h.Sites = []SiteLog{{ID: "p", Views: []SiteView{
				{ID: 1, Sites: []Site{"p", "q", "r", "s"}}, {ID: 2, Sites: []Site{"p", "q", "s"}, At: c.removedAt},
			}}}
			for _, l := range h.Processes {
				for i := range l.Events {
					switch e := &l.Events[i]; {
					case e.View.ID == 4 && l.ID == c.unaware:
						v := *e.View
						v.Gap, e.View, e.At = false, &v, 50
					case e.View.ID >= 4:
						e.At = 100 * Time(e.View.ID-3)
					}
				}
			}
			expect(t, h, c.broken)
		})
	}
}
