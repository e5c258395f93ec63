//go:build faults

package faults

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/tests/internal/rig"
)

// This runs alone, since sixteen daemons are a load of their own.
func TestSimultaneousStart(t *testing.T) {
	for _, size := range []int{2, 5, 16} {
		t.Run(fmt.Sprint(size), func(t *testing.T) {
			c := isisd.New(t, size)
			var last time.Time
			for _, i := range rand.Perm(size) {
				last = c.Sites[i].Start()
			}
			c.AwaitView(c.Sites)
			recovered(t, "the last start", time.Since(last))
			c.Load(time.Duration(size) * pace).Finish() // the checker allows one view 1 only
		})
	}
}

func TestEmptySeedCutOff(t *testing.T) {
	c, load := loaded(t, 3)
	seed, rest := c.Sites[0], c.Sites[1:]
	load.Served(seed.Kill(), rest)
	// Refusals tell it at once that nobody is there, which is the greater temptation.
	for _, harm := range []rig.Harm{rig.Refusal, rig.Silence} {
		c.Break(harm.Between(c.Sites[:1], rest))
		if harm == rig.Refusal {
			seed.Start()
		}
		seed.Status()
		time.Sleep(3 * rig.FailAfter / 2)
		if s := seed.Status(); s.State != isis.Joining || len(s.History) > 0 || !strings.Contains(s.Explanation, "1 of the 2 sites expected") {
			t.Fatalf("the seed shows %+v", s)
		}
	}
	recovered(t, "the repair", load.Served(c.Repair(), c.Sites))
	unharmed(t, load, rest)
	load.Finish()
}

// named starts a cluster whose only seed is a name, which stands for the first site.
func named(t *testing.T) (*rig.Cluster, *rig.Load, *rig.NameServer) {
	t.Parallel()
	c := isisd.New(t, 3)
	names := c.NameServer(c.Sites[0].Host)
	c.Flags["seeds"] = rig.SeedName
	c.Start()
	return c, c.Load(pace), names
}

func TestNewAddress(t *testing.T) {
	c, load, names := named(t)
	move := func(s *rig.Site) {
		load.Served(s.Kill(), c.Sites.Without(s))
		s.Host = c.NewHost()
	}
	move(c.Sites[2])
	recovered(t, "a site's start", load.Served(c.Sites[2].Start(), c.Sites))

	// The seed knows no address but its own, so the others must look its name up again.
	move(c.Sites[0])
	names.Answer(c.Sites[0].Host)
	recovered(t, "the seed's start", load.Served(c.Sites[0].Start(), c.Sites))
	unharmed(t, load, c.Sites[1:2])
	load.Finish()
}

func TestNameResolutionHangs(t *testing.T) {
	c, load, names := named(t)
	names.Answer(nil)
	seed, rest := c.Sites[0], c.Sites[1:]
	recovered(t, "the kill of the seed", load.Served(seed.Kill(), rest))
	rig.Await(t, "look-ups to hang", func() error {
		if names.Ignored() < 2*len(rest) { // A and AAAA
			return errors.New("too few were made")
		}
		return nil
	})
	seed.Flags = rig.Flags{"seeds": rig.SeedName + "," + rest[0].Addr()}
	recovered(t, "its start", load.Served(seed.Start(), c.Sites))
	unharmed(t, load, rest)
	load.Finish()
}
