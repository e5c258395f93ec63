package sim

import (
	"fmt"
	"io"
	"math/rand/v2"
	"time"

	"github.com/isis-go/toolkit/internal/marks"
	"github.com/isis-go/toolkit/isis/replica/internal/quorum"
)

// world is one run.
type world struct {
	rng   *rand.Rand
	trace io.Writer // may be nil
	marks marks.Counts
	tick  int
	now   time.Time
	plan
	restoration

	service *service
	history *history
	nodes   []*node
	serial  quorum.Serial

	faulty     bool
	blackoutAt int
	usedLost   bool
	gone       map[string]bool        // copies that will never return
	onDisk     map[string]*state      // how far each copy has told its rules that it has synced
	terms      map[uint64]quorum.Term // the latest of each history
	seats      []*quorum.Seats        // every record that any log has had
}

// plan is drawn for each seed, so that each has a few kinds of fault often, rather than all of them rarely.
type plan struct {
	copies     int  // 0 for a group that never has seats
	adopts     bool // its replicas ask for seats one by one, as they restart
	levelAt    int  // the tick from which the cluster allows seats
	disasters  bool // harm may reach a majority, and the operator uses Lost early
	restores   int  // how often a backup may yet be restored
	faultRate  float64
	weights    []int // of faults
	load       float64
	detection  float64
	compaction float64
	downtime   int
}

type failure string

func (w *world) failf(format string, args ...any) { panic(failure(fmt.Sprintf(format, args...))) }

func (w *world) require(holds bool, format string, args ...any) {
	if !holds {
		w.failf(format, args...)
	}
}

func (w *world) must(err error) {
	if err != nil {
		w.failf("%v", err)
	}
}

func (w *world) logf(format string, args ...any) {
	if w.trace != nil {
		fmt.Fprintf(w.trace, "%5d  %s\n", w.tick, fmt.Sprintf(format, args...))
	}
}

func (w *world) hit(m marks.Mark)       { w.marks.Hit(m) }
func (w *world) chance(p float64) bool  { return w.rng.Float64() < p }
func oneOf[T any](w *world, all ...T) T { return all[w.rng.IntN(len(all))] }

func newWorld(seed uint64, counts marks.Counts, trace io.Writer) *world {
	w := &world{
		rng: rand.New(rand.NewPCG(seed, 13)), trace: trace, marks: counts, now: time.Unix(1e9, 0),
		blackoutAt: -1, gone: map[string]bool{},
		onDisk: map[string]*state{}, terms: map[uint64]quorum.Term{},
	}
	w.service, w.history = &service{world: w, primary: new(side)}, newHistory(w)
	w.plan = plan{
		copies: oneOf(w, 0, 0, 1, 2, 3, 3, 3, 3, 3, 4, 5, 5), disasters: w.chance(0.15),
		faultRate: oneOf(w, 0.01, 0.02, 0.04, 0.08), load: oneOf(w, 0.02, 0.1, 0.3), detection: oneOf(w, 0.05, 0.2, 0.6),
		compaction: oneOf(w, 0, 0.002, 0.02), downtime: oneOf(w, 5, 40, 200), restores: oneOf(w, 0, 0, 0, 0, 1, 3),
	}
	for range faults {
		w.weights = append(w.weights, oneOf(w, 0, 0, 1, 1, 4))
	}
	w.weights[w.rng.IntN(len(faults))]++
	config := quorum.Config{Group: groupName, Founders: 1, Copies: w.copies}
	if w.adopts = w.copies > 0 && w.chance(0.3); w.adopts || w.copies == 0 {
		config.Founders, config.Copies, w.levelAt = oneOf(w, 1, 2, 3), 0, oneOf(w, 0, 400)
	}
	founders := max(config.Founders, config.Copies)
	for i := range max(founders, w.copies) + oneOf(w, 0, 0, 1, 2) {
		w.addNode(config, true).held = i >= founders
	}
	if config.Observer = true; w.chance(0.3) {
		w.addNode(config, w.chance(0.5))
	}
	w.logf("plan %+v, %d nodes, %d founders", w.plan, len(w.nodes), founders)
	return w
}

func (w *world) addNode(config quorum.Config, durable bool) *node {
	n := &node{world: w, site: string(rune('A' + len(w.nodes))), config: config, answered: map[bool]int{}}
	if n.pace = w.drawPace(); durable {
		n.newDisk()
	}
	w.nodes = append(w.nodes, n)
	return n
}

func (w *world) drawPace() pace {
	draw := func() float64 { return oneOf(w, 0.9, 0.9, 0.8, 0.8, 0.6, 0.5, 0.25) }
	return pace{draw(), draw(), draw(), draw(), draw()}
}

func (w *world) step() {
	w.tick++
	w.now = w.now.Add(200 * time.Millisecond)
	w.service.step()
	first := w.rng.IntN(len(w.nodes))
	for i := range w.nodes {
		n := w.nodes[(first+i)%len(w.nodes)]
		n.try(n.step)
		n.clearAway()
		if n.isServing() && n.state.writes > 0 && n.flushed() {
			n.blank, n.used = false, !w.isRetired(n.state)
		}
	}
}
