// Package sim runs whole clusters of the real engine in one thread, on a simulated clock, network and disk. All chance
// comes from one seed, so a run replays exactly.
//
// Run makes up a cluster, a workload and faults from its seed. A Cluster is for writing the same by hand. Either way
// Finish heals every fault, demands progress, and gives the history to package check.
package sim

import (
	"cmp"
	"fmt"
	"io"
	"math/rand/v2"
	"time"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/marks"
	"github.com/isis-go/toolkit/internal/site/engine"
)

// FailAfter is that of every simulated site.
const FailAfter = time.Second

// Config is what a Cluster is made from.
type Config struct {
	Seed    uint64
	Sites   int           // named a, b, c, ...
	Expect  int           // by default a majority of them
	Disks   int           // how many have a data directory
	Latency time.Duration // of each link; by default a millisecond

	Older        int           // how many run a release of the first level, from the last site back
	Level        ids.Level     // the highest at which the others found a cluster; by default their own
	RefusedAfter time.Duration // as in engine.Config

	FrameSize, Window, MaxCarried, MaxHistory, MaxCauses int // as in engine.Config

	Trace  io.Writer // if not nil, is told the story of the run
	Frames bool      // and of every frame
}

// Cluster is some sites, and the world around them.
type Cluster struct {
	Sites []*Site
	Marks marks.Counts // the rare paths taken so far

	cfg    Config
	rand   *rand.Rand
	now    ids.Time
	agenda agenda
	err    error // the first thing that went wrong; nothing happens after it

	hosts        []*Site // Sites, and any impostor
	incarnations []*incarnation
	byID         map[ids.SiteID]*incarnation
	processes    []*Process
	requests     int
	bytesCast    int
	plainBytes   int // those of them that no sequencer numbers
	largestCast  int
	lineages     []*lineage
	foundings    map[engine.Founding]*lineage
	decided      map[engine.Founding]*decisions
	numberings   map[numberingID]*numbering
	forced       *lineage // the one that an operator has forced, if any

	weather
	extremes
	amnesia   bool    // some site has started again with no memory, so a second founding may be no fault
	refusable bool    // a refusal may be no fault
	raisable  bool    // a cluster may have been founded at the top level, or raised to it
	harmless  bool    // no fault so far justifies removing a site
	steady    bool    // nor does any justify a stall
	careless  bool    // the operator forces a primary while the other sites run
	spared    []*Site // no fault befalls these or the links among them, so none may be removed

	// observe sees each batch of effects before it is carried out, and says whether the site dies in the middle of it.
	observe func(s *Site, effects *engine.Effects) (dies bool)
	// onStart, if set, is told of each new incarnation before it has met any other.
	onStart func(s *Site)
}

// New returns a cluster whose sites have not started.
func New(cfg Config) *Cluster {
	cfg.Expect, cfg.Latency = cmp.Or(cfg.Expect, cfg.Sites/2+1), cmp.Or(cfg.Latency, time.Millisecond)
	cfg.Level = cmp.Or(cfg.Level, ids.TopLevel)
	c := &Cluster{
		Marks: marks.Counts{}, cfg: cfg, rand: rand.New(rand.NewPCG(cfg.Seed, 1)),
		foundings: map[engine.Founding]*lineage{}, decided: map[engine.Founding]*decisions{},
		byID: map[ids.SiteID]*incarnation{},
	}
	for i := range cfg.Sites {
		s := c.addHost(string(rune('a' + i)))
		if i < cfg.Disks {
			s.disk = &disk{}
		}
		if i >= cfg.Sites-cfg.Older {
			s.release = ids.FirstLevel
		}
		c.Sites = append(c.Sites, s)
	}
	c.raisable = cfg.Level == ids.TopLevel
	return c
}

// Form starts the sites, and reports whether they came to form one cluster.
func (c *Cluster) Form() bool {
	for _, s := range c.Sites {
		s.Start()
	}
	return c.RunUntil(patience, func() bool { return c.whyNotWhole() == "" })
}

// Now is the time since the cluster was made.
func (c *Cluster) Now() time.Duration { return time.Duration(c.now) }

// Run lets time pass.
func (c *Cluster) Run(d time.Duration) { c.RunUntil(d, func() bool { return false }) }

// RunUntil stops at the very step that makes the condition true, and reports false if none did in the time allowed.
func (c *Cluster) RunUntil(limit time.Duration, done func() bool) bool {
	end := c.now.Add(limit)
	for steps := 0; !done(); steps++ {
		if steps > maxSteps {
			c.failf("Progress: %d steps did not get through %v", steps, limit)
		}
		if c.err != nil {
			return false
		}
		if !c.agenda.dueBy(end) {
			c.now = end
			return false
		}
		e := c.agenda.pop()
		c.now = e.at
		c.perform(e)
	}
	return true
}

// maxSteps catches a storm of messages.
const maxSteps = 2_000_000

func (c *Cluster) perform(e event) {
	switch in := e.in; {
	case in == nil:
		e.do()
	case in.over:
	case in.paused:
		in.held = append(in.held, e)
	default:
		e.do()
	}
}

// after has something happen in the world.
func (c *Cluster) after(d time.Duration, do func()) { c.agenda.push(event{at: c.now.Add(d), do: do}) }

func (c *Cluster) failf(format string, args ...any) {
	if c.err == nil {
		c.err = fmt.Errorf(format, args...)
		c.tracef("FAILED: %v", c.err)
	}
}

func (c *Cluster) tracing() bool { return c.cfg.Trace != nil }

func (c *Cluster) tracef(format string, args ...any) {
	if c.tracing() {
		_, _ = fmt.Fprintf(c.cfg.Trace, "%10.6f  %s\n", c.Now().Seconds(), fmt.Sprintf(format, args...))
	}
}

func (c *Cluster) chance(p float64) bool { return p > 0 && c.rand.Float64() < p }

// upTo returns a duration from zero to d.
func (c *Cluster) upTo(d time.Duration) time.Duration {
	return time.Duration(c.rand.Int64N(int64(d) + 1))
}

func pick[T any](r *rand.Rand, from ...T) T { return from[r.IntN(len(from))] }
