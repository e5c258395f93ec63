package check

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"
)

const legal Guarantee = ""

func expect(t *testing.T, h History, broken Guarantee) {
	t.Helper()
	err := Check(h)
	var found Violations
	errors.As(err, &found)
	if broken == legal && err != nil {
		t.Errorf("a legal history was refused:\n%v", err)
	} else if broken != legal && !slices.ContainsFunc(found, func(v Violation) bool { return v.Guarantee == broken }) {
		t.Errorf("want a breach of %s, got: %v", broken, err)
	}
}

func TestHistories(t *testing.T) {
	for _, c := range []struct {
		name   string
		broken Guarantee
		script string
	}{
		{"delivered twice", Integrity, "join g p; p cbcast m x g; p got m m"},
		{"delivered to a stranger", Integrity, "join g p; p cbcast m x g; p got m; q got m"},
		{"delivered after leaving", Integrity, "join g p q; left g q; p cbcast m x g; p got m; q got m"},
		{"an outsider reaches a closed group", Integrity, "join closed p; q cbcast m x closed; p got m"},
		{"a closed group ignores an outsider", legal, "join closed p; q cbcast m x closed"},
		{"delivered to one not addressed", Integrity, "join g p q; p cbcast m x g; p told m p; p got m; q got m"},

		{"a survivor's message is lost", Validity, "join g p q; r cbcast m x g"},
		{"a member's message to a closed group is lost", Validity, "join closed p; p cbcast m x closed"},
		{"the sender skips itself", Validity, "join g p q; p abcast m x g; q got m"},
		{"a message to one process is lost", Validity, "p cbcast m x @q"},
		{"an addressed process is skipped", Validity, "p cbcast m x g; join g q; p told m q"},
		{"a cast goes to a stale view", Validity, "join g p q; r cbcast m x g; p got m"},
		{"a cast races a join", legal, "r cbcast m x g; join g p"},
		{"a cast races a leave", legal, "join g p; r cbcast m x g; p leave g; left g p"},
		{"a dead sender's message is lost", legal, "join g p q; p cbcast m x g; p got m; dead p; fail g p"},

		{"one survivor misses it", Atomicity, "join g p q; r cbcast m x g; dead r; p got m"},
		{"one of two groups misses it", Atomicity, "join g p; join h q; r cbcast m x g h; dead r; p got m"},
		{"a group misses it, and its member leaves later", Atomicity,
			"join g p; join h q; r cbcast m x g h; dead r; p got m; q leave h; left h q"},
		{"a predecessor elsewhere is lost", Atomicity,
			"join g p s; join h q; r cbcast m x g; s got m; s cbcast n x h; dead r s; q got n; fail g s"},
		{"an earlier message of another label is lost", legal,
			"join g p; join h q; r cbcast m x g; r cbcast n y h; dead r; q got n"},

		{"one sender's order", CausalOrder, "join g q; p cbcast m x g; p abcast n x g; q got n m"},
		{"a reply overtakes", CausalOrder, "join g p q; r abcast m x g; p got m; p cbcast n x @q; q got n m"},
		{"a chain through other groups", CausalOrder, `join g q; join h s; join i u
			p cbcast m x g; p cbcast n x h; s got n; s cbcast o x i; u got o; u cbcast v x g; q got v m`},
		{"the dead skip a predecessor", CausalOrder,
			"join g p q; r cbcast m x g; r cbcast n x g; p got m n; q got n; dead q; fail g q"},
		{"labels are independent", legal, "join g q; p cbcast m x g; p abcast n y g; q got n m"},
		{"a chain through another label is none", legal,
			"join g q; p cbcast m x g; p cbcast n y @s; s got n; s cbcast o x g; q got o m"},
		{"concurrent CBCASTs", legal, "join g p q; r cbcast m x g; s cbcast n x g; p got m n; q got n m"},

		{"two orders", TotalOrder, "join g p q; r abcast m x g; s abcast n x g; p got m n; q got n m"},
		{"two orders in overlapping groups", TotalOrder,
			"join g p q; join h p q; r abcast m x g; s optimistic n x h; p got m n; q got n m"},
		{"two labels, two orders", legal, "join g p q; r abcast m x g; s abcast n y g; p got m n; q got n m"},

		{"only the dead deliver", Uniformity, "join g p q; p abcast m x g; p got m; dead p; fail g p"},
		{"the dead have another order", Uniformity,
			"join g p q; r abcast m x g; s abcast n x g; p got m n; q got n m; dead p; fail g p"},
		{"the dead have a gap", Uniformity, "join g p q; r abcast m x g; s abcast n x g; p got n; q got m n; dead p; fail g p"},
		{"the dead have a prefix", legal, "join g p q; r abcast m x g; s abcast n x g; p got m; q got m n; dead p; fail g p"},
		{"Optimistic waives delivery", legal, "join g p q; p optimistic m x g; p got m; dead p; fail g p"},
		{"Optimistic waives the label's order at the dead", legal, `join g p q; r abcast m x g; s abcast n x g
			r optimistic o x g; p got m n; q got n m o; dead p; fail g p`},
		{"Optimistic waives no other message's delivery", Uniformity,
			"join g p q; p abcast m x g; p optimistic o x g; p got m; dead p; fail g p"},

		{"a GBCAST and another label", GBCASTOrder, "join g p q; r gbcast m x g; s cbcast n y g; p got m n; q got n m"},
		{"a view and another group", GBCASTOrder, "join g p q; join h p q; r cbcast m x h; p got m; join g s; q got m"},
		{"two GBCASTs", GBCASTOrder, "join g p q; r gbcast m x g; s gbcast n y @p @q; p got m n; q got n m"},
		{"only the dead deliver a GBCAST", GBCASTOrder, "join g p q; p gbcast m x g; p got m; dead p; fail g p"},
		{"the dead skip what came before a GBCAST", GBCASTOrder,
			"join g p q; r cbcast m x g; s gbcast n y g; p got n; q got m n; dead p; fail g p"},

		{"a message in two views", AgreedViews, "join g p q s; r cbcast m x g; p got m; dead s; fail g s; q got m"},
		{"members that die later differ in a view", AgreedViews, "join g p q; r cbcast m x g; p got m; join g s; dead p q r s"},

		{"heard after its failure", FinalFailure, "join g p q; p cbcast m x @q; dead p; fail g p; q got m"},
		{"heard after its departure", FinalFailure, "p cbcast m x @q; dead p; q departed p; q got m"},
		{"heard after its site's departure", FinalFailure, "p cbcast m x @q; dead p; q lost p; q got m"},
		{"a survivor is reported gone", FinalFailure, "join g p; q departed p"},
		{"a leave overtakes a cast", FinalFailure, "join g p q; p cbcast m y @q; p leave g; left g p; q got m"},
		{"a leaver goes on casting", legal, "join g p q; p leave g; p cbcast m y g; left g p; q got m"},
		{"an exit loses a cast", FinalFailure, "join g q; p cbcast m y g; p exit; exited p"},

		{"the joiner has a gap", StateTransfer, "r cbcast m x g; join g p q; p got m"},
		{"the joiner has an overlap", StateTransfer, "join g p; r cbcast m x g; p got m; join g q; q got m"},

		{"a flushed cast is lost", Flushing, "join g p q; p cbcast m x g; p got m; p flush; p flushed; dead p; fail g p"},
		{"a flushed delivery is lost", Flushing, "join g p q; r cbcast m x g; p got m; p flush; p flushed; dead p r; fail g p"},
		{"a flushed predecessor is lost", Flushing,
			"r cbcast m x @q; r told m q; r cbcast n x @p; p got n; p flush; p flushed; dead p r"},
		{"a cast during a Flush is lost", legal, "join g p q; p flush; p cbcast m x g; p got m; p flushed; dead p; fail g p"},

		{"a ghost member", Progress, "join g p q; dead q"},
		{"a Flush hangs", Progress, "p flush"},
		{"a leave hangs", Progress, "join g p; p leave g"},

		{"a cut log lacks a send", legal, "join g q; p cbcast m x g; p cbcast n x g; cut p 2; q got m n"},
		{"a cut log still has an order", CausalOrder, "join g q; p cbcast m x g; p cbcast n x g; cut p 1; q got n m"},
	} {
		t.Run(c.name, func(t *testing.T) { expect(t, parse(t, c.script), c.broken) })
	}
}

func TestTamperedLogs(t *testing.T) {
	// q has views 2 and 3, the delivery, and nothing more.
	for _, c := range []struct {
		name   string
		broken Guarantee
		tamper func(p, q *Log)
	}{
		{"nothing", legal, func(_, _ *Log) {}},
		{"a changed body", Integrity, func(_, q *Log) { q.Events[2].Sum++ }},
		{"an invented message", Integrity, func(_, q *Log) { q.Events[2].Seq++ }},
		{"the wrong membership", Integrity, func(_, q *Log) { q.Events[2].Groups = []string{"h"} }},
		{"delivered before it was sent", Integrity, func(p, _ *Log) { p.Events[3], p.Events[4] = p.Events[4], p.Events[3] }},
		{"a skipped view", AgreedViews, func(p, _ *Log) { p.Events = slices.Delete(p.Events, 1, 2) }},
		{"a view never installed", GBCASTOrder, func(_, q *Log) { q.Events = q.Events[:1] }},
		{"two versions of a view", AgreedViews, func(_, q *Log) {
			q.Events[1].View = &View{Group: "g", Epoch: 1, ID: 3, Members: []Process{"q", "p", "r"}, Joined: []Process{"r"}}
		}},
		{"a member vanishes unannounced", AgreedViews, func(p, _ *Log) { p.Events[2].View.Members = []Process{"q", "r"} }},
		{"the wrong state", StateTransfer, func(p, q *Log) { p.Events[1].Sum, q.Events[0].Sum = 1, 2 }},
		{"an unknown event", WellFormed, func(_, q *Log) { q.Events[0].Op = "dance" }},
	} {
		t.Run(c.name, func(t *testing.T) {
			h := parse(t, "join g p q r; p cbcast m x g; p got m; q got m; r got m")
			c.tamper(&h.Processes[0], &h.Processes[1])
			expect(t, h, c.broken)
		})
	}
}

func TestSiteViews(t *testing.T) {
	// Each site is "name view view ...". A view is its number and its sites, and a capital is a later incarnation.
	// After the name, ! marks a leaver and + a site with an heir. After the sites, - comes before the absent seats.
	for _, c := range []struct {
		name   string
		broken Guarantee
		sites  []string
	}{
		{"a majority goes on", legal, []string{"a 1abc 2ab", "b 1abc 2ab", "c 1abc"}},
		{"a minority goes on", OnePrimary, []string{"a 1abc 2a", "b 1abc", "c 1abc"}},
		{"half goes on", OnePrimary, []string{"a 1ab 2a", "b 1ab"}},
		{"a leaver votes", legal, []string{"a 1ab 2a", "b! 1ab"}},
		{"a restarted site votes", legal, []string{"a 1ab 2aB", "b 1ab", "B 2aB"}},
		{"an heir votes, and takes no seat", legal, []string{"a 1ab 2a", "b+ 1ab"}},
		{"an absent site's heir votes", legal, []string{"a 1abc 2ab-c", "b 1abc 2ab-c 3bC-a", "c+ 1abc", "C 3bC-a"}},
		{"its namesake does not", OnePrimary, []string{"a 1abc 2ab-c", "b 1abc 2ab-c 3bC-a", "c 1abc", "C 3bC-a"}},
		{"nor an heir with no seat", OnePrimary, []string{"a 1abc 2ab", "b 1abc 2ab 3bC", "c+ 1abc", "C 3bC"}},
		{"one of three seats goes on", OnePrimary, []string{"a 1abc 2ab-c", "b 1abc 2ab-c 3b", "c 1abc"}},
		{"a seat from nowhere", OnePrimary, []string{"a 1abc 2ab-d"}},
		{"a fourth seat", OnePrimary, []string{"a 1abcd 2abc-d"}},
		{"sites that are no majority of their seats", OnePrimary, []string{"a 1ab 2a-b", "b+ 1ab"}},
		{"seats that are not agreed", OnePrimary, []string{"a 1abc 2ab-c", "b 1abc 2ab"}},
		{"two successors", OnePrimary, []string{"a 1abc 2ab", "b 1abc", "c 1abc 2bc"}},
		{"a skipped view", AgreedViews, []string{"a 1abc 3abc"}},
		{"back from the dead", FinalFailure, []string{"a 1abc 2ab 3abc"}},
	} {
		t.Run(c.name, func(t *testing.T) {
			var h History
			for _, site := range c.sites {
				words := strings.Fields(site)
				l := SiteLog{ID: Site(site[:1]), Name: strings.ToLower(site[:1]), Leaving: site[1] == '!'}
				if site[1] == '+' {
					l.HeirAt = 1
				}
				for _, word := range words[1:] {
					v := SiteView{ID: uint64(word[0] - '0')}
					in, absent, _ := strings.Cut(word[1:], "-")
					for _, s := range in {
						v.Sites = append(v.Sites, Site(s))
					}
					for _, s := range absent {
						v.Absent = append(v.Absent, Site(s))
					}
					l.Views = append(l.Views, v)
				}
				h.Sites = append(h.Sites, l)
			}
			expect(t, h, c.broken)
		})
	}
}

func TestReadEventsOfAKilledWriter(t *testing.T) {
	want := parse(t, "degree 0; join g p; p abcast m x g @p; p got m; p lost q; p emulated n g; gap; join g r").
		Processes[0].Events
	var file bytes.Buffer
	for _, e := range want {
		if err := json.NewEncoder(&file).Encode(e); err != nil {
			t.Fatal(err)
		}
	}
	got, err := ReadEvents(strings.NewReader(file.String() + `{"op":"del`))
	if err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("read %+v, %v; want %+v", got, err, want)
	}
	if _, err := ReadEvents(strings.NewReader("garbage\n" + file.String())); err == nil {
		t.Error("a damaged line was accepted")
	}
}

// BenchmarkCheck has five members, of which the oldest is replaced after every thousand ABCASTs. The time for each
// message should not grow with the history.
func BenchmarkCheck(b *testing.B) {
	for _, messages := range []int{20_000, 200_000} {
		s := &script{views: map[string]*View{}}
		casts := map[Process]uint64{}
		for i := range messages {
			for i%1000 == 0 && (s.views["g"] == nil || len(s.views["g"].Members) < 6) {
				s.change("join", "g", Process(fmt.Sprint("p", len(s.history.Processes))))
			}
			if members := s.views["g"].Members; len(members) == 6 {
				s.log(string(members[0])).Fate = Failed
				s.change("fail", "g", members[0])
			}
			members := s.views["g"].Members
			from := members[i%5]
			casts[from]++
			s.add(string(from), Event{Op: Send, Seq: casts[from], Kind: ABCAST, Groups: []string{"g"}})
			for _, p := range members {
				s.add(string(p), Event{Op: Deliver, From: from, Seq: casts[from], Kind: ABCAST})
			}
		}
		b.Run(fmt.Sprint(messages), func(b *testing.B) {
			for b.Loop() {
				if err := Check(s.history); err != nil {
					b.Fatal(err)
				}
			}
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*messages), "ns/message")
		})
	}
}
