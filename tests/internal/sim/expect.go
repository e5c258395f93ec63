package sim

import (
	"fmt"
	"maps"
	"slices"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/port"
	"github.com/isis-go/toolkit/tests/internal/check"
)

// expectations is what the port has promised a process, beyond the guarantees that the checker covers.
type expectations struct {
	unreleased        port.Cost
	sequenced         port.Cost // the part of it that is in the window of sequenced casts
	idleAt            uint64    // how many casts it had made when it last had all its credit
	tickets, flushing int
	member            map[string]bool
	changes           map[string][]change // joins and leaves that await their answers

	lookups    []bool // for each that awaits its answer, whether the group must exist
	lasting    map[string]bool
	watching   map[string]*port.View // nil until the first has come
	unwatched  map[string]bool       // it is not known where the stream of views ends
	monitored  []ids.ProcessID
	departures []*port.Departed

	namedEarly ids.Time // when it was first cast to or monitored, if its site was not ready by then
}

// change is a join or a leave.
type change struct {
	join  *port.Join // nil for a leave
	level ids.Level  // that the site knew of when it was asked
}

func (c change) namesDegree() bool { return c.join != nil && c.join.Resilience != 0 }

func newExpectations() expectations {
	return expectations{
		member: map[string]bool{}, changes: map[string][]change{}, lasting: map[string]bool{},
		watching: map[string]*port.View{}, unwatched: map[string]bool{},
	}
}

func (p *Process) require(ok bool, otherwise string) {
	if !ok {
		p.c.failf("process %v %s", p.ID, otherwise)
	}
}

// Unreleased is the cost of its casts that has not come back.
func (p *Process) Unreleased() port.Cost { return p.unreleased }

// Flushing reports whether a Flush has yet to return.
func (p *Process) Flushing() bool { return p.flushing > 0 }

// settledIn reports whether the process is a member, and has not asked to change that.
func (p *Process) settledIn(group string) bool {
	return p.member[group] && len(p.changes[group]) == 0 && !p.exiting
}

func (p *Process) spend(cast *port.Cast) {
	if p.unreleased += port.CostOf(cast.Payload); port.IsSequenced(cast.Label) {
		p.sequenced += port.CostOf(cast.Payload)
	}
}

func (p *Process) released(e *port.Released) {
	p.unreleased, p.sequenced = p.unreleased-e.Cost, p.sequenced-e.Sequenced
	p.require(0 <= e.Sequenced && e.Sequenced <= e.Cost, "was released a part that is more than the whole")
	p.require(p.unreleased >= 0 && p.sequenced >= 0, "was released more than it had cast")
	p.require(0 <= e.Stretch && e.Stretch <= port.MaxStretch, "had its windows stretched beyond the bound")
	if p.unreleased == 0 {
		p.idleAt = p.casts
	}
}

// unanswered bounds the number of its requests that have yet to take effect.
func (p *Process) unanswered() int {
	n := int(p.casts-p.idleAt) + p.flushing
	for _, changes := range p.changes {
		n += len(changes)
	}
	return n
}

// answered returns the join or leave whose turn it is.
func (p *Process) answered(group string) (asked change) {
	changes := p.changes[group]
	if p.require(len(changes) > 0, "was moved in or out of a group, or refused, without asking"); len(changes) == 0 {
		return asked
	}
	if p.changes[group] = changes[1:]; len(changes) == 1 {
		delete(p.changes, group)
	}
	return changes[0]
}

func (p *Process) refused(e *port.Refused) {
	asked, member, fits := p.answered(e.Group), p.member[e.Group], false
	switch e.Why {
	case port.NoGroup:
		fits = asked.join != nil && asked.join.MustExist && !member
	case port.AlreadyMember:
		fits = asked.join != nil && member
	case port.NotMember:
		fits = asked.join == nil && !member
	case port.OtherResilience:
		fits = asked.namesDegree()
	case port.Unsupported:
		fits = asked.namesDegree() && asked.level < ids.TopLevel
	}
	p.require(fits, "was refused for the wrong reason")
}

func (p *Process) addressed(e *port.Addressed) {
	p.tickets--
	p.require(!slices.ContainsFunc(e.Processes, p.knowsGone), "was told that a departed process was addressed")
	p.monitored = append(p.monitored, e.Processes...)
}

// named notes that another process has used this one's ID.
func (p *Process) named() {
	if !p.in.ready && p.namedEarly == 0 {
		p.namedEarly, p.log.Early = p.c.now+1, true
	}
}

// ended allows a site to end a process unasked in two cases: others have waited long for the site and given up, or the
// process does not consume what it is delivered.
func (p *Process) ended(e *port.Ended) {
	p.over = true
	switch e.Cause {
	case port.Excluded:
		waited := p.c.now.Sub(p.namedEarly)
		p.require(p.namedEarly != 0 && waited > 2*FailAfter, "was excluded, though nobody had waited long for it")
	case port.SlowConsumer:
		p.require(p.unconsumed > ballast/2 && p.c.now.Sub(p.consumedAt) >= FailAfter && p.in.level > ids.FirstLevel,
			"was evicted, though it had not hoarded much for long")
	default:
		p.require(p.exiting && e.Cause == port.Exited, "was ended without asking")
		p.log.Fate = check.Exited
	}
}

// KnowsGone reports whether the process has been told that the other has ended.
func (p *Process) KnowsGone(q *Process) bool { return p.knowsGone(q.ID) }

// Monitor asks to be told when the other process ends.
func (p *Process) Monitor(q *Process) {
	q.named()
	p.monitored = append(p.monitored, q.ID)
	p.submit(&port.Monitor{Process: q.ID})
}

func (p *Process) knowsGone(id ids.ProcessID) bool {
	return slices.ContainsFunc(p.departures, func(d *port.Departed) bool {
		return slices.Contains(d.Processes, id) || slices.Contains(d.Sites, id.Site)
	})
}

// toggleWatch watches a group, and the second time stops for good.
func (p *Process) toggleWatch(group string) {
	if _, watching := p.watching[group]; watching {
		p.unwatched[group] = true
		p.submit(&port.Unwatch{Group: group})
	} else {
		p.watching[group] = nil
		p.submit(&port.Watch{Group: group})
	}
}

func (p *Process) watched(v *port.View) {
	last, watching := p.watching[v.Group]
	p.require(watching, "was sent a view that it did not watch")
	if last != nil && len(last.Members) > 0 {
		p.require(v.Epoch == last.Epoch && v.ID == last.ID+1, "missed a watched view")
	} else if last != nil {
		p.require(v.Epoch > last.Epoch && v.ID == 1, "missed the start of a watched epoch")
	}
	p.watching[v.Group] = v
}

func (p *Process) lookUp(group string) {
	current := func(q *Process) bool {
		return q.in.ready && q.in.lineage == p.in.lineage && q.in.lineage.latest.Has(q.in.id)
	}
	joined := func(q *Process) bool { return q.settledIn(group) && current(q) }
	p.lookups = append(p.lookups, current(p) && slices.ContainsFunc(p.c.processes, joined))
	p.submit(&port.Lookup{Group: group})
}

func (p *Process) found(f *port.Found) {
	p.require(f.Exists || !p.lookups[0], "did not find a group whose Join had been answered")
	p.require(!f.Exists || f.Closed == (f.Group == ClosedGroup), "was told wrongly whether a group is closed")
	if p.lookups = p.lookups[1:]; f.Lasting {
		p.lasting[f.Group] = true
	}
}

// awaits says what a live process has yet to be told, given the groups that exist, or returns "".
func (p *Process) awaits(groups []port.View) string {
	if p.exiting || p.unreleased > 0 || p.tickets+p.flushing+len(p.changes)+len(p.lookups) != 0 {
		return fmt.Sprintf("answers (exit %v, cost %d, tickets %d, flushes %d, changes of %v, lookups %d)",
			p.exiting, p.unreleased, p.tickets, p.flushing, slices.Sorted(maps.Keys(p.changes)), len(p.lookups))
	}
	for _, id := range p.monitored {
		if !p.c.find(id).Alive() && !p.knowsGone(id) {
			return fmt.Sprint("the departure of ", id)
		}
	}
	present := func(group string) (v port.View) {
		if i := slices.IndexFunc(groups, func(v port.View) bool { return v.Group == group }); i >= 0 {
			v = groups[i]
		}
		return v
	}
	for _, group := range slices.Sorted(maps.Keys(p.lasting)) {
		if present(group).ID == 0 {
			return "the dissolution of " + group
		}
	}
	for _, group := range slices.Sorted(maps.Keys(p.watching)) {
		if v := p.watching[group]; !p.unwatched[group] && (v == nil || !slices.Equal(v.Members, present(group).Members)) {
			return "the latest view of " + group
		}
	}
	return ""
}
