package sim_test

import (
	"slices"
	"testing"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/marks"
	"github.com/isis-go/toolkit/internal/port"
	"github.com/isis-go/toolkit/tests/internal/check"
	"github.com/isis-go/toolkit/tests/internal/sim"
)

func TestASenderDiesAfterTellingOneSiteTheFinalPriority(t *testing.T) {
	s := newStageOf(t, sim.Config{Sites: 3, Level: ids.FirstLevel}) // above it, so few would tell each other
	p, q, r := s.member(s.a, "p", "g"), s.member(s.b, "q", "g"), s.member(s.c, "r", "g")

	// Both have the message, and have proposed. Only q hears the outcome, and being optimistic it delivers.
	cast(p, check.Optimistic, "last", "g")
	s.Run(hop * 3 / 2)
	s.a.Cut(s.c)
	s.awaitSeen(moment, "last", q)
	s.a.PowerOff()
	s.saw("g:3", r)

	s.awaitMark(marks.BcastFinalRescued)
	s.Run(moment)
	s.saw("last g:4", q, r)
}

func TestASecondAndThirdDeathDuringAFlush(t *testing.T) {
	s := newStage(t, 7)
	var members []*sim.Process
	for _, site := range s.Sites {
		members = append(members, s.member(site, "p", "g"))
	}
	survivors, watcher := members[3:], s.Sites[6]

	// The dying manager's message reaches one survivor. Each successor dies as soon as its view is installed.
	s.a.Cut(s.b, s.c, s.e, s.Sites[5], s.Sites[6])
	cast(members[0], check.CBCAST, "last", "g")
	s.awaitSeen(moment, "last", members[3])
	for i, site := range []*sim.Site{s.a, s.b, s.c} {
		site.Kill()
		s.await("the next site view", 2*sim.FailAfter, func() bool { return len(watcher.Status().View.Sites) == 6-i })
	}

	s.awaitMark(marks.BcastFlushInterrupted)
	s.awaitSeen(2*sim.FailAfter, "g:8", survivors...)
	s.saw("g:7 last g:8", survivors...)
}

func TestACastToOtherDestinationsBeforeAnABCASTIsFinal(t *testing.T) {
	s := newStage(t, 4)
	p, both, r := s.member(s.a, "p"), s.member(s.b, "both", "g", "h"), s.member(s.c, "r", "g")

	// Site c has been busy, so it will propose a high priority, and it is slow to say so. The second message does not
	// go there. Left to itself it would get the lower priority, though it is the later.
	for range 20 {
		r.Cast(sim.Message{Kind: check.ABCAST, Label: "busy", Processes: []*sim.Process{r}})
	}
	s.c.Slow(moment, s.a)
	cast(p, check.ABCAST, "first", "g")
	cast(p, check.ABCAST, "second", "h")

	s.awaitSeen(10*moment, "second", both)
	s.saw("first second", both)
}

func TestConcurrentGBCASTsToOverlappingGroups(t *testing.T) {
	s := newStage(t, 4)
	p, q := s.member(s.a, "p", "g"), s.member(s.d, "q", "h")
	x, y := s.member(s.b, "x", "g", "h"), s.member(s.c, "y", "g", "h")

	// Each of the two common members is nearer to another sender.
	s.a.Slow(3*hop, s.c)
	s.d.Slow(3*hop, s.b)
	cast(p, check.GBCAST, "to-g", "g")
	cast(q, check.GBCAST, "to-h", "h")
	s.Run(moment)
	s.saw("to-g to-h", x, y)
}

func TestTwoSitesCreateOneGroupAtOnce(t *testing.T) {
	s := newStage(t, 3)
	p, q := s.a.Attach("p"), s.b.Attach("q")
	p.Join("g")
	q.Join("g")
	s.Run(moment)
	s.saw("g:1 g:2", p)
	s.saw("g:2", q)
}

func TestAJoinToAGroupWhoseLastMemberIsDying(t *testing.T) {
	s := newStage(t, 3)
	s.member(s.c, "last", "g")

	// The joiner is never left in a group with a ghost: it outlives the member, or begins a new epoch.
	s.c.PowerOff()
	p := s.a.Attach("p")
	p.Join("g")
	s.Run(2 * sim.FailAfter)
	s.saw("g:1", p)
	if g := s.a.Status().Groups[0]; g.Epoch != 2 || len(g.Members) != 1 {
		t.Errorf("the group is %+v, and should be in its second epoch", g)
	}
}

func TestANonMemberCastsWithAStaleView(t *testing.T) {
	s := newStage(t, 3)
	old, client := s.member(s.a, "old", "g"), s.member(s.c, "client")

	// The joiner is in, and the client's site has yet to hear the end of it.
	joiner := s.b.Attach("joiner")
	joiner.Join("g")
	s.Run(hop * 3 / 2)
	s.a.Slow(moment, s.c)
	s.b.Slow(moment, s.c)
	s.awaitSeen(10*moment, "g:2", joiner)
	if len(s.c.Status().Groups[0].Members) != 1 {
		t.Fatal("the client's view is not stale")
	}
	cast(client, check.CBCAST, "request", "g")

	s.Run(10 * moment)
	s.saw("g:2 request", old, joiner)
}

func TestFlowControlDoesNotBlockWhatWouldFreeIt(t *testing.T) {
	s := newStage(t, 3)
	p, slow := s.member(s.a, "p", "g"), s.member(s.b, "slow", "g")

	// A consumer falls far behind, and the sender gets no more credit.
	slow.Hoard(true)
	for range 2 {
		p.Cast(sim.Message{Kind: check.CBCAST, Groups: []string{"g"}, Text: "large", Padding: 5 << 20})
		s.Run(5 * moment)
	}
	if p.Unreleased() < 5<<20 {
		t.Fatalf("only %d of the sender's credit is withheld", p.Unreleased())
	}

	// Replies and views still get through, and so does the eviction that gives the credit back.
	slow.OnDeliver = func(*port.Delivery) {
		slow.Cast(sim.Message{Kind: check.CBCAST, Text: "reply", Processes: []*sim.Process{p}})
		slow.Exit(true)
	}
	cast(p, check.ABCAST, "call", "g")
	s.Run(moment)
	s.saw("g:3", p)
	if !slices.Contains(p.Seen, "reply") || p.Unreleased() != 0 {
		t.Errorf("the sender saw %q, and still lacks %d of its credit", p.Seen, p.Unreleased())
	}
}
