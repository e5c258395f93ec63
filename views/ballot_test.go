package views

import (
	"slices"
	"testing"

	"github.com/isis-go/toolkit/internal/ids"
)

// tell hands a site a message as if another had sent it.
func (c *cluster) tell(from, to *site, m message) {
	m.standing = from.standing()
	if err := to.Receive(c.now, from.id, m.encode()); err != nil {
		c.fail("%v", err)
	}
	c.drain(to)
}

func TestASuccessorFinishesTheProposalWithTheHighestBallot(t *testing.T) {
	for seed := range uint64(10) {
		c := founded(t, seed, false, "a b c d e")
		hosts := c.ranked()
		first, second := c.at(hosts[0]), c.at(hosts[1])
		seats := first.latest().seats
		earlier, later := first.apply(change{kept: slices.Concat(seats[:1], seats[2:])}, "earlier"), second.apply(change{kept: seats[1:]}, "later")

		// Each of two managers got its proposal to one of the three survivors.
		c.tell(first, c.at(hosts[2+seed%3]), message{kind: kindPropose, proposal: proposal{ballot{0, first.id}, earlier}})
		c.tell(second, c.at(hosts[2+(seed+1)%3]), message{kind: kindPropose, proposal: proposal{ballot{1, second.id}, later}})
		c.crash(first)
		c.crash(second)
		c.settle()
		if got := c.at(hosts[2]).views[1].Reason; got != "later" {
			c.fail("view 2 is the %s proposal", got)
		}
	}
}

func TestAnHeirKeepsItsPredecessorsPromise(t *testing.T) {
	c := founded(t, 1, true, "a b c")
	a, b := c.at("a"), c.at("b")
	c.tell(b, c.at("c"), message{kind: kindInquire, ballot: ballot{5, b.id}})
	c.settle()
	c.kill("c")
	c.start("c")
	late := message{kind: kindPropose, proposal: proposal{ballot{4, a.id}, a.apply(change{kept: a.latest().seats}, "")}}
	if answer := c.at("c").vote(&late); answer.kind != kindOutbid {
		c.fail("it answered a lower ballot with %+v", answer)
	}
}

func TestALaggingManagerDoesNotReadmitASiteThatCameAndWent(t *testing.T) {
	c := founded(t, 1, false, "a b c")
	hosts := c.ranked()
	manager, lagging := c.at(hosts[0]), c.at(hosts[1])
	c.start("d")
	visitor := c.at("d")
	c.notice(lagging)
	c.tell(visitor, lagging, message{kind: kindHello}) // its request to join, and the last that is heard of it
	c.split(lagging.host)
	for _, leaver := range []string{"", "d"} {
		c.leave(leaver)
		for _, s := range slices.Clone(c.sites) {
			if s != lagging {
				s.SetReach(c.now, []ids.SiteID{c.at("a").id, c.at("b").id, c.at("c").id, visitor.id}, nil, nil)
				c.drain(s)
			}
		}
		c.steps(1000)
	}
	c.tell(manager, lagging, message{kind: kindLog, log: manager.log})
	if next, _ := lagging.nextView(); lagging.View().ID != 3 || next != nil {
		c.fail("in view %d it would propose %+v", lagging.View().ID, next)
	}
}
