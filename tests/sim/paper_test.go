package sim_test

// The figures and sections are those of Birman and Joseph, "Reliable Communication in the Presence of Failures".

import (
	"testing"

	"github.com/isis-go/toolkit/internal/marks"
	"github.com/isis-go/toolkit/internal/port"
	"github.com/isis-go/toolkit/tests/internal/check"
	"github.com/isis-go/toolkit/tests/internal/sim"
)

func TestFigure1ClientsOfAChangingGroup(t *testing.T) {
	s := newStage(t, 5)
	p, q := s.member(s.a, "p", "g"), s.member(s.b, "q", "g")
	alice, bob := s.member(s.d, "alice"), s.member(s.e, "bob")

	// Two clients, which are not members, address the group by its name.
	cast(alice, check.ABCAST, "first", "g")
	s.Run(moment)
	// It grows, and the next request reaches the newcomer too.
	r := s.member(s.c, "r", "g")
	cast(bob, check.CBCAST, "second", "g")
	s.Run(moment)
	// A member fails. To the others it is one more event, in the same place at each.
	s.a.Kill()
	s.Run(moment)
	cast(alice, check.ABCAST, "third", "g")
	s.Run(moment)

	s.saw("first g:3 second", p)
	s.saw("first g:3 second g:4 third", q)
	s.saw("g:3 second g:4 third", r)
}

func TestFigure2AFailureRisesThroughTheLayers(t *testing.T) {
	s := newStage(t, 3)
	p := s.member(s.a, "p", "g")
	s.member(s.c, "q", "g")
	s.member(s.c, "r", "g")

	// The site layer notices, the view manager has a site view agreed, and the flush turns that into a group view.
	s.c.Kill()
	s.awaitMark(marks.SiteRefused)
	s.await("a site view without c", moment, func() bool { return len(s.a.Status().View.Sites) == 2 })
	s.saw("g:3", p)
	s.Run(moment)
	s.saw("g:3 g:4", p) // one view for both of the site's processes
}

func TestFigure3ABCASTsWaitInThePriorityQueue(t *testing.T) {
	s := newStage(t, 3)
	p, q, r := s.member(s.a, "p", "g"), s.member(s.b, "q", "g"), s.member(s.c, "r", "g")

	// Each sender's site queues its own message first. Neither is deliverable until all have proposed a priority.
	cast(p, check.ABCAST, "x", "g")
	cast(q, check.ABCAST, "y", "g")
	s.Run(hop * 3 / 2)
	s.saw("g:3", p, q, r)

	s.awaitSeen(moment, "x", p, q, r)
	s.awaitSeen(moment, "y", p, q, r)
	s.saw(r.Seen[1]+" "+r.Seen[2], p, q)
}

func TestFigure3ACBCASTCarriesItsPredecessor(t *testing.T) {
	s := newStage(t, 3)
	p, q, r := s.member(s.a, "p", "g"), s.member(s.b, "q", "g"), s.member(s.c, "r", "g")
	q.OnDeliver = func(d *port.Delivery) {
		if d.From == p.ID {
			cast(q, check.CBCAST, "answer", "g")
		}
	}

	// The question is slow to reach r, so the answer brings it along out of q's buffer.
	s.a.Slow(5*moment, s.c)
	cast(p, check.CBCAST, "question", "g")
	s.Run(3 * hop)
	s.saw("question answer", r)
}

func TestFigure4AGBCASTCutsEveryLabel(t *testing.T) {
	s := newStage(t, 3)
	p, q, r := s.member(s.a, "p", "g"), s.member(s.b, "q", "g"), s.member(s.c, "r", "g")

	// A CBCAST has reached q and not r when q calls for a checkpoint. So r's checkpoint must wait for it.
	s.a.Slow(moment, s.c)
	p.Cast(sim.Message{Kind: check.CBCAST, Label: "x", Text: "before", Groups: []string{"g"}})
	s.awaitSeen(moment, "before", q)
	cast(q, check.GBCAST, "checkpoint", "g")
	// q ends the round first. What r casts before it has heard of that waits for the checkpoint.
	s.awaitSeen(10*moment, "checkpoint", q)
	s.saw("before", r)
	r.Cast(sim.Message{Kind: check.CBCAST, Label: "y", Text: "after", Groups: []string{"g"}})

	s.awaitSeen(10*moment, "after", p, q, r)
	s.saw("before checkpoint after", p, q, r)
}

func TestAtomicityExtendsToPredecessors(t *testing.T) {
	s := newStage(t, 3)
	sender, q, r := s.member(s.a, "sender"), s.member(s.b, "q", "g"), s.member(s.c, "r", "h")

	// §3.5: the first message never leaves the site by itself, and the second has no destination in common with it.
	s.a.Cut(s.b)
	cast(sender, check.CBCAST, "cause", "g")
	cast(sender, check.CBCAST, "effect", "h")
	s.awaitSeen(moment, "effect", r)
	s.a.PowerOff()

	s.awaitSeen(2*sim.FailAfter, "cause", q)
}

func TestFlushWaitsForEveryDestination(t *testing.T) {
	s := newStage(t, 3)
	p, q := s.member(s.a, "p"), s.member(s.b, "q", "g")

	s.a.Slow(moment, s.b)
	cast(p, check.CBCAST, "checkpoint", "g")
	p.Flush()
	s.await("Flush returns", 2*moment, func() bool { return !p.Flushing() })
	s.saw("checkpoint", q)
}

func TestACBCASTIsDeliveredAtItsSenderWithoutTheNetwork(t *testing.T) {
	s := newStage(t, 3)
	p, q := s.member(s.a, "p", "g"), s.member(s.b, "q", "g")

	s.Partition(s.a)
	cast(p, check.CBCAST, "now", "g")
	s.Run(0)
	s.saw("now", p)
	s.saw("g:2", q)
}

func TestLabelsDoNotWaitForEachOther(t *testing.T) {
	s := newStage(t, 3)
	p, q := s.member(s.a, "p", "all", "pair"), s.member(s.b, "q", "all", "pair")
	s.member(s.c, "r", "all")

	// An ABCAST waits for a silent site, and holds up the rest of its label. Another label passes it.
	s.c.Pause(10 * moment)
	p.Cast(sim.Message{Kind: check.ABCAST, Label: "x", Text: "stuck", Groups: []string{"all"}})
	p.Cast(sim.Message{Kind: check.CBCAST, Label: "x", Text: "behind", Groups: []string{"pair"}})
	p.Cast(sim.Message{Kind: check.ABCAST, Label: "y", Text: "free", Groups: []string{"pair"}})
	s.Run(moment)
	s.saw("all:3 free", p, q)

	s.Run(10 * moment)
	s.saw("free stuck behind", p, q)
}
