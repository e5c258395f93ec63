package sim

import (
	"time"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/marks"
	"github.com/isis-go/toolkit/internal/site/engine"
	"github.com/isis-go/toolkit/tests/internal/check"
)

// maxHosts allows for seven sites and an impostor.
const maxHosts = 8

// Site is a machine, with the program that runs one incarnation after another on it.
type Site struct {
	c     *Cluster
	index int
	name  string
	paths [maxHosts]path // to each other host
	disk  *disk
	dark  bool // it is down, and does not even refuse connections
	lives int

	release ids.Level // what the program that is installed speaks
	starved bool
	slowAt  ids.Time // when it was last paused

	penalty    engine.Penalty // of this run of the program
	exclusions int            // in this run

	*incarnation // nil while it is down
}

// incarnation is one engine, and what the runtime keeps beside it.
type incarnation struct {
	site   *Site
	id     ids.SiteID
	engine *engine.Engine
	levels ids.Levels
	dir    *disk
	ledger *ledger // its disk's, if it has one
	ends   [maxHosts]end
	fresh  marks.Counts // hit since the last drain

	transcripts map[ids.SiteID]*transcript // of its links to sites of the first level

	over, paused, draining bool
	held                   []event // during the pause

	mayFound  bool
	forcing   bool     // an operator has forced a primary here
	leftAt    ids.Time // when it asked to leave
	dismissed bool     // the protocol ended it, and no fault or timeout

	founding engine.Founding
	state    engine.State
	ready    bool
	level    ids.Level // of its cluster
	view     ids.SiteView
	lineage  *lineage // nil until it has installed a view
	log      check.SiteLog
	attached []*Process // by number
}

func (c *Cluster) addHost(name string) *Site {
	s := &Site{c: c, index: len(c.hosts), name: name, release: ids.TopLevel}
	for i := range s.paths {
		s.paths[i].latency = c.cfg.Latency
	}
	c.hosts = append(c.hosts, s)
	return s
}

// Up reports whether the site is running, even if paused.
func (s *Site) Up() bool { return s.incarnation != nil }

// ID is that of the incarnation, for a site that is up.
func (s *Site) ID() ids.SiteID { return s.id }

// Acknowledged reports whether a site that is up has acknowledged a proposal for the next view.
func (s *Site) Acknowledged() bool {
	_, next := s.engine.Held()
	return next.View.ID != 0
}

// Status is for a site that is up.
func (s *Site) Status() engine.Status { return s.engine.Status(s.c.now) }

// Start runs the program, unless it is running. It knows nothing but what its disk holds.
func (s *Site) Start() {
	if !s.Up() {
		s.c.amnesia = s.c.amnesia || s.lives > 0 && (s.disk == nil || s.disk.record == nil)
		s.penalty, s.exclusions = engine.Penalty{}, 0
		s.incarnate(true, 0, s.release)
	}
}

func (s *Site) incarnate(mayFound bool, founding engine.Founding, speaks ids.Level) {
	c := s.c
	s.lives++
	// Incarnations are unique, and short enough to read, but a later one need not be larger.
	n := len(c.incarnations)
	id := ids.SiteID{Name: s.name, Incarnation: ids.Incarnation(36*36*36*c.rand.IntN(3) + 36*n + n/(36*36) + 1)}
	cfg := engine.Config{
		Self: id, Expect: c.cfg.Expect, FailAfter: FailAfter, RefusedAfter: c.cfg.RefusedAfter,
		Levels:   ids.Levels{Speaks: speaks, Founds: min(speaks, c.cfg.Level)},
		MayFound: mayFound, Founding: founding, NewFounding: engine.Founding(c.rand.Uint64() | 1),
		FrameSize: c.cfg.FrameSize, Window: c.cfg.Window, MaxCarried: c.cfg.MaxCarried,
		MaxHistory: c.cfg.MaxHistory, MaxCauses: c.cfg.MaxCauses, Marks: marks.Counts{},
	}
	cfg.Penalty = s.penalty
	if s.disk != nil {
		cfg.Durable, cfg.Record = true, s.disk.record
	}
	e, err := engine.New(cfg, c.now)
	if err != nil && speaks < ids.TopLevel && c.raisable {
		c.tracef("%v is too old for its data directory: %v", id, err)
		s.Install(ids.TopLevel)
		return
	} else if err != nil {
		c.failf("site %v cannot start: %w", id, err)
		return
	}
	c.tracef("%v starts, and speaks level %d", id, speaks)
	in := &incarnation{
		site: s, id: id, engine: e, dir: s.disk, fresh: cfg.Marks, mayFound: mayFound, founding: founding,
		log: check.SiteLog{ID: check.Site(id.String()), Name: s.name}, levels: cfg.Levels, ledger: &ledger{},
		transcripts: map[ids.SiteID]*transcript{},
	}
	if s.disk != nil {
		in.ledger = &s.disk.ledger
	}
	s.incarnation, s.dark = in, false
	for _, dead := range c.incarnations {
		if dead.dir != nil && dead.dir == in.dir && dead.log.HeirAt == 0 {
			dead.log.HeirAt = c.stamp()
		}
	}
	c.incarnations, c.byID[id] = append(c.incarnations, in), in

	every := engine.TickEvery(FailAfter)
	var tick func()
	tick = func() {
		e.Tick(c.now)
		in.after(every, tick)
		if in.drain(); !in.over && c.chance(0.05) {
			in.checkBacklogs()
		}
	}
	in.after(c.upTo(every), tick)
	in.touch()
	for _, other := range c.hosts {
		if other != s {
			in.dialLater(other, c.upTo(4*c.cfg.Latency))
		}
	}
	if c.onStart != nil {
		c.onStart(s)
	}
}

// after has something happen at this incarnation.
func (in *incarnation) after(d time.Duration, do func()) {
	c := in.site.c
	c.agenda.push(event{at: c.now.Add(d), in: in, do: do})
}

// Kill is kill -9: the site's connections break, and its port refuses new ones.
func (s *Site) Kill() { s.stop("is killed", false) }

// PowerOff stops the site without a sound.
func (s *Site) PowerOff() { s.stop("loses power", true) }

func (s *Site) stop(how string, dark bool) {
	if !s.Up() {
		return
	}
	s.c.tracef("%v %s", s.id, how)
	if d := s.disk; d != nil && d.unsynced != nil {
		if s.c.chance(0.5) {
			s.sync()
		}
		d.unsynced, d.stalled = nil, nil
	}
	for _, other := range s.c.hosts {
		if !dark {
			s.hangUp(other)
		}
	}
	s.over, s.engine, s.held = true, nil, nil
	s.incarnation, s.dark = nil, dark
}

// Pause is SIGSTOP, and SIGCONT after a while.
func (s *Site) Pause(d time.Duration) {
	if in := s.incarnation; in != nil && !in.paused {
		s.c.tracef("%v is paused for %v", in.id, d)
		in.paused = true
		s.c.after(d, in.resume)
	}
}

func (in *incarnation) resume() {
	if in.over || !in.paused {
		return
	}
	in.site.c.tracef("%v resumes", in.id)
	for _, e := range in.held {
		in.after(0, e.do)
	}
	in.paused, in.held, in.site.slowAt = false, nil, in.site.c.now
}

// Starve lets the site run for only a moment in each period, until it is fed.
func (s *Site) Starve(period time.Duration) {
	if s.starved {
		return
	}
	s.starved = true
	var ration func()
	ration = func() {
		if s.starved {
			s.Pause(period - s.c.upTo(period/10))
			s.c.after(period, ration)
		}
	}
	ration()
}

// Feed ends Starve.
func (s *Site) Feed() { s.starved = false }

// closeWithin is how long a site waits for its leave to commit.
const closeWithin = 3 * FailAfter

// Leave closes the site gracefully.
func (s *Site) Leave() {
	if in := s.incarnation; in != nil && !in.paused && !in.log.Leaving {
		s.c.tracef("%v asks to leave", in.id)
		in.log.Leaving, in.leftAt = true, s.c.now
		in.engine.Leave(s.c.now)
		in.touch()
		in.after(closeWithin, s.Kill)
	}
}
