//go:build linux

package main

import (
	"log"
	"math/rand/v2"
	"slices"
	"syscall"
	"time"

	"github.com/isis-go/toolkit/tests/internal/rig"
)

// strike harms the network, or a daemon, or both, for up to twice FailAfter. It returns the time of the repair.
func strike(c *rig.Cluster, t rig.T, random *rand.Rand) time.Time {
	sites := slices.Clone(c.Sites)
	random.Shuffle(len(sites), func(i, j int) { sites[i], sites[j] = sites[j], sites[i] })
	cuts := []struct {
		name  string
		rules rig.Rules
	}{
		{"cut off " + sites[:1].String(), rig.Silence.Between(sites[:1], sites[1:])},
		{"cut off " + sites[:2].String(), rig.Silence.Between(sites[:2], sites[2:])},
		{"deafen " + sites[:1].String(), rig.Silence.From(sites[1:], sites[:1])},
		{"cut every link", rig.Silence.From(sites, sites)},
		{"cut the link " + sites[:2].String(), rig.Silence.From(sites[:1], sites[1:2])},
		{"refuse the link " + sites[:2].String(), rig.Refusal.Between(sites[:1], sites[1:2])},
		{"lose large packets on the link " + sites[:2].String(), rig.LoseLarge.Between(sites[:1], sites[1:2])},
		{"lose large packets at " + sites[:1].String(), rig.LoseLarge.Between(sites[:1], sites[1:])},
		{"lose packets", rig.LoseSome.From(sites, sites)},
		{"reset connections", rig.ResetSome.From(sites, sites)},
	}
	hold := func() { time.Sleep(time.Duration(random.Int64N(int64(rig.FailAfter)))) }
	network := random.IntN(3) > 0
	if network {
		cut := cuts[random.IntN(len(cuts))]
		log.Print(cut.name)
		c.Break(cut.rules)
		hold()
	}
	undo := func() {}
	if !network || random.IntN(3) == 0 {
		undo = strikeDaemon(c, t, random, network)
	}
	if hold(); !network {
		hold()
	}
	undo()
	return c.Repair()
}

// strikeDaemon never ends sites a and b, so that a leak has the whole run to show.
//
// A cut may leave a view of three, or a view of five of which a majority is still to meet. One death is safe in both.
func strikeDaemon(c *rig.Cluster, t rig.T, random *rand.Rand, cut bool) (undo func()) {
	mortal := c.Sites[2:]
	i := random.IntN(len(mortal))
	victims := rig.Sites{mortal[i]}
	switch n := random.IntN(5); {
	case n < 2:
		s := c.Sites[random.IntN(len(c.Sites))]
		log.Print("pause ", s.Name)
		s.Signal(syscall.SIGSTOP)
		return func() { s.Signal(syscall.SIGCONT) }
	case n == 2 && !cut:
		log.Print("stop ", victims)
		victims[0].Signal(syscall.SIGTERM)
		if code := victims[0].Wait(); code != 0 {
			t.Fatalf("site %s stopped with exit code %d", victims, code)
		}
	default:
		if n == 3 && !cut {
			victims = mortal.Without(mortal[i])
		}
		log.Print("kill ", victims)
		for _, s := range victims {
			s.Kill()
		}
	}
	return func() {
		for _, s := range victims {
			s.Start()
		}
	}
}
