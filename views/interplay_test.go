package views

import (
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/marks"
)

// pump moves messages and writes until none is left, or until stop holds. The hosts in hung finish no write.
func (c *cluster) pump(hung string, stop func() bool) {
	for stop == nil || !stop() {
		if c.deliver() {
			continue
		}
		i := slices.IndexFunc(c.sites, func(s *site) bool {
			return s.writing != nil && !slices.Contains(strings.Fields(hung), s.host)
		})
		if i < 0 {
			return
		}
		s := c.sites[i]
		c.disks[s.host], s.writing = s.writing, nil
		s.Stored(c.now)
		c.drain(s)
	}
}

func (c *cluster) runHung(hung string, eighths int) {
	for range eighths {
		c.noticeAll()
		c.pump(hung, nil)
		c.tick(failAfter / 8)
		c.pump(hung, nil)
	}
}

// powerOff loses the write under way, and all that the site has sent.
func (c *cluster) powerOff(s *site) {
	s.writing = nil
	c.stop(s)
	for _, k := range c.links {
		if k.from == s {
			c.queues[k] = nil
		}
	}
}

// trio returns the three oldest sites.
func (c *cluster) trio() (a, b, third *site) {
	r := c.ranked()
	return c.at(r[0]), c.at(r[1]), c.at(r[2])
}

func TestASuccessorWithABriefMajorityKeepsTheProofOfADecision(t *testing.T) {
	c := founded(t, 1, false, "a b c d")
	a, b, third := c.trio()
	d := c.at(c.ranked()[3])
	c.split(d.host)
	c.noticeAll()
	c.pump("", func() bool { return a.View().ID == 2 })
	c.powerOff(a)

	// d is back for one inquiry. A new ballot would replace the acknowledgements that show view 2 to be decided.
	c.split()
	c.noticeAll()
	c.pump("", func() bool { return b.View().ID == 2 || b.attempt != nil && b.attempt.entry != nil })
	c.powerOff(d)
	c.run(4 * failAfter)
	c.wantPrimary(b.host + " " + third.host)
}

func TestAnHeirThatIsNeededIsAdmittedDuringAFlush(t *testing.T) {
	for _, dead := range []bool{false, true} { // the other member's disk hangs, or it has died unnoticed
		c := founded(t, 1, true, "a b c")
		a, b, third := c.trio()
		a.cfg.AwaitFlush = true
		if c.powerOff(third); dead {
			c.powerOff(b)
		}
		heir := c.boot(third.host, third.host, Config{MayFound: true})
		c.notice(heir)
		a.SetReach(c.now, []ids.SiteID{b.id, heir.id}, nil, []ids.SiteID{third.id})
		c.drain(a)
		c.pump(b.host, nil)
		c.runHung(b.host, 16)
		c.want(a.host, Primary, "")
		c.want(heir.host, Primary, "")
	}
}

func TestAJoinerServesOnlyOnceItsDiskNamesTheCluster(t *testing.T) {
	c := founded(t, 1, true, "a b")
	c.start("c")
	c.pump("", nil) // its identity is stored
	c.runHung("c", 16)
	c.want("c", Joining, "writing to its data directory")
	c.run(failAfter)
	c.wantPrimary("a b c")
}

// upgraded returns a cluster of the first level, whose sites all speak the second.
func upgraded(t *testing.T, names string) *cluster {
	c := founded(t, 1, true, names)
	for _, s := range c.sites {
		s.cfg.Levels.Speaks = 2
		for _, o := range c.sites {
			s.SetLevels(o.id, ids.Levels{Speaks: 2})
		}
	}
	return c
}

func TestAnEarlyProposalCannotLowerTheLevel(t *testing.T) {
	c := upgraded(t, "a b c")
	a, b, third := c.trio()
	early := *b.latest()
	early.id = 3
	m := message{kind: kindPropose, standing: third.standing(), proposal: proposal{ballot{1, third.id}, &early}}
	m.standing.view = 2
	if err := errors.Join(b.Receive(c.now, third.id, m.encode()), a.RaiseLevel(c.now)); err != nil {
		t.Fatal(err)
	}
	c.drain(a)
	c.pump("", nil)
	if _, next := b.Held(); b.Level() != 2 || next.View.ID != 0 {
		t.Errorf("b is at level %d, and has acknowledged %v", b.Level(), next)
	}
}

func TestAProposerWithoutASeatHasNoVote(t *testing.T) {
	c := founded(t, 1, false, "a b")
	r := c.ranked()
	a, b := c.at(r[0]), c.at(r[1])
	x := ids.SiteID{Name: "x", Incarnation: 5}
	e := *b.latest()
	e.id, e.seats = 2, e.seats[1:]
	s := b.standing()
	s.member, s.quorate, s.leaving = false, false, true
	m := message{kind: kindPropose, standing: s, proposal: proposal{ballot{1, x}, &e}}
	c.split(a.host)
	b.SetReach(c.now, []ids.SiteID{x}, nil, []ids.SiteID{a.id})
	if err := b.Receive(c.now, x, m.encode()); err != nil {
		t.Fatal(err)
	}
	c.drain(b)
	if b.View().ID == 2 {
		t.Fatalf("committed with 1 of 2 votes: %s", b.Explain())
	}
}

func TestARaiseThatIsOnlyProposedTurnsNobodyAway(t *testing.T) {
	c := upgraded(t, "a b c")
	r := c.ranked()
	a := c.at(r[0])
	c.split(a.host)
	if err := a.RaiseLevel(c.now); err != nil {
		t.Fatal(err)
	}
	c.drain(a)
	c.pump("", nil)
	c.powerOff(c.at(r[1]))
	c.powerOff(c.at(r[2]))
	c.split()
	c.start(r[1] + " " + r[2]) // at level 1
	c.run(4 * failAfter)
	c.wantPrimary("a b c")
	if c.marks[marks.ViewsTurnedAway] > 0 || a.Level() != ids.FirstLevel {
		t.Fatalf("at level %d, %s", a.Level(), a.Explain())
	}
}

func TestTheManagerRaisesNoLevelThatASiteMayNotSpeak(t *testing.T) {
	c := upgraded(t, "a b c")
	manager, asker, third := c.trio()
	manager.SetLevels(third.id, ids.Levels{Speaks: 1})
	if err := asker.RaiseLevel(c.now); err != nil {
		t.Fatal(err)
	}
	c.drain(asker)
	c.run(failAfter)
	if _, next := manager.Held(); manager.Level() != 1 || next.View.ID != 0 {
		t.Errorf("the manager is at level %d, and has acknowledged %v", manager.Level(), next)
	}
}
