package bcast

import (
	"maps"
	"slices"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/invariant"
	"github.com/isis-go/toolkit/internal/marks"
	"github.com/isis-go/toolkit/internal/port"
)

// A process has its ID as soon as it attaches, even if its site has yet to be admitted, and another process may learn
// that ID from outside. So a process whose site is not in the view need not be dead. Unless the site is remembered to
// have failed, the process is a stranger: nobody here can tell whether it is still to come or long gone.
//
// A cast that names a stranger waits, and a monitor of one stays silent, until its site is admitted. If that takes
// longer than Config.Patience, the stranger is written off by a GBCAST, so that every site reports it failed at the
// same point. Should its site be admitted after all, that site makes the report true: it ends the process before any
// request of it has taken effect.
//
// Both steps use records that a site which knows nothing of strangers reads and then ignores: a GBCAST with no
// destination in the view, and a rescued message that nobody lacks.

const (
	// maxStrangers bounds those that one site waits for. A request that would add another waits for room.
	maxStrangers = 4 * port.MaxDests
	// maxWrittenOff and maxFailedSites bound the directory's memory. Whoever it forgets is a stranger again.
	maxWrittenOff  = 4 * maxStrangers
	maxFailedSites = 1024
)

// strangers is those that the processes of this site have named.
type strangers struct {
	patience ticks
	now      ticks
	deadline map[ids.ProcessID]ticks
	crowded  bool // a stranger has been named for which there was no room
	overdue  bool // some deadline has passed, so the round must end
}

// tick lets time pass for the strangers. It is not called while the cluster is unable to admit a site.
func (s *strangers) tick() {
	s.now++
	for _, deadline := range s.deadline {
		s.overdue = s.overdue || deadline <= s.now
	}
}

// AwaitsStranger reports whether a process of this site has named one that is still a stranger.
func (l *Layer) AwaitsStranger() bool { return len(l.strangers.deadline) > 0 }

// stranger reports whether it is unknown if the process is alive. No process has the number zero.
func (d *directory) stranger(p ids.ProcessID) bool {
	_, operational := d.ranks[p.Site]
	return !operational && p.Number != 0 && !d.failedSites.has(p.Site) && !d.writtenOff.has(p)
}

// await starts the wait for a stranger, and reports false if there is no room for another.
func (s *strangers) await(p ids.ProcessID) bool {
	if _, awaited := s.deadline[p]; awaited {
		return true
	}
	if len(s.deadline) == maxStrangers {
		s.crowded = true
		return false
	}
	s.deadline[p] = s.now + s.patience
	return true
}

// awaitStrangers reports whether the request is a cast that may name a stranger, and starts the wait for each.
func (l *Layer) awaitStrangers(r port.Request) (found bool) {
	c, ok := r.(*port.Cast)
	if !ok {
		return false
	}
	if l.dir == nil {
		return len(c.To.Processes) > 0
	}
	for _, p := range c.To.Processes {
		if l.dir.stranger(p) {
			l.marks.Hit(marks.BcastWaitedForStranger)
			l.strangers.await(p)
			found = true
		}
	}
	return found
}

// awaitAllNamed starts the wait for the strangers of every request that is held up, so that the waits overlap.
func (l *Layer) awaitAllNamed() {
	l.strangers.crowded = false
	for _, p := range l.blocked {
		for _, r := range p.waiting {
			l.awaitStrangers(r)
		}
	}
}

// writeOff returns the GBCAST that gives up on the overdue strangers. Its sender is the site itself, as process zero.
// It is made anew for each attempt to end a round, because a site view in between may have admitted them.
func (l *Layer) writeOff() action {
	var overdue []ids.ProcessID
	for p, deadline := range l.strangers.deadline {
		if deadline <= l.strangers.now {
			overdue = append(overdue, p)
		}
	}
	slices.SortFunc(overdue, ids.ProcessID.Compare)
	gbcast := &port.Cast{Kind: port.GBCAST, To: port.Dest{Processes: overdue}}
	return action{from: ids.ProcessID{Site: l.id}, request: gbcast}
}

func (a action) isWriteOff() bool {
	_, isCast := a.request.(*port.Cast)
	return isCast && a.from.Number == 0
}

// performWriteOff returns those of the processes that no earlier GBCAST had written off.
func (l *Layer) performWriteOff(a action) (failed []ids.ProcessID) {
	for _, p := range a.request.(*port.Cast).To.Processes {
		if l.dir.stranger(p) {
			l.marks.Hit(marks.BcastWrittenOff)
			l.dir.writtenOff.add(p, maxWrittenOff)
			failed = append(failed, p)
		}
	}
	return failed
}

// forgetStrangers stops waiting for those that the end of a round has admitted or written off.
func (l *Layer) forgetStrangers() {
	maps.DeleteFunc(l.strangers.deadline, func(p ids.ProcessID, _ ticks) bool { return !l.dir.stranger(p) })
	invariant.Check(len(l.strangers.deadline) <= maxStrangers, "a site waits for too many strangers")
	l.strangers.overdue = false // the next Tick looks again
}

// condemnLatecomers follows a change of sites, and finds the written-off processes whose sites it has admitted.
func (d *directory) condemnLatecomers() {
	d.writtenOff.removeIf(func(p ids.ProcessID) bool {
		_, admitted := d.ranks[p.Site]
		if admitted {
			d.condemned[p] = true
		}
		return admitted
	})
}

// endCondemned ends the processes of this site that were written off before it was admitted. It runs before the site's
// first round opens, so none of their requests has left the site.
func (l *Layer) endCondemned() {
	for _, id := range slices.SortedFunc(maps.Keys(l.dir.condemned), ids.ProcessID.Compare) {
		p := l.local(id)
		if p == nil {
			continue
		}
		l.marks.Hit(marks.BcastLatecomerEnded)
		invariant.Check(len(p.parties) == 0, "a cast was admitted before the site's first round")
		l.gbcasts = slices.DeleteFunc(l.gbcasts, func(a action) bool { return a.from == id })
		p.waiting, p.gbcasts, p.exiting = nil, 0, false
		l.dismiss(p, port.Excluded,
			"another process named it, and its site took so long to join that it was reported failed; attach again")
	}
}

// putGone tells a new site whom the directory remembers as gone, with a failed site as its process zero. The list
// travels as the destinations of rescued messages numbered zero, which no real message is.
func (l *Layer) putGone(p *peer) {
	gone := slices.Clone(l.dir.writtenOff.order)
	for _, site := range l.dir.failedSites.order {
		gone = append(gone, ids.ProcessID{Site: site})
	}
	for some := range slices.Chunk(gone, port.MaxDests) {
		l.putRescued(p.rounds, &message{cast: cast{Cast: port.Cast{Kind: port.CBCAST, To: port.Dest{Processes: some}}}})
	}
}

// rememberGone takes what putGone sent.
func (d *directory) rememberGone(gone []ids.ProcessID) {
	for _, p := range gone {
		if p.Number == 0 {
			d.failedSites.add(p.Site, maxFailedSites)
		} else {
			d.writtenOff.add(p, maxWrittenOff)
		}
	}
}
