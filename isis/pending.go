package isis

import (
	"slices"

	"github.com/isis-go/toolkit/internal/port"
)

// maxPending bounds the calls of one process that are waiting, and likewise its flushes, watches and monitors.
const maxPending = 1 << 16

// call is a call that is waiting for replies.
type call struct {
	number callNumber
	want   Want
	done   chan struct{}

	addressed int
	awaited   []ProcessID // may yet reply
	declined  int
	replies   []Reply
}

func (c *call) needed() int {
	switch c.want.rule {
	case wantMajority:
		return c.addressed/2 + 1
	case wantAll:
		return max(1, len(c.replies)+len(c.awaited))
	}
	return c.want.n
}

func (c *call) satisfied() bool { return len(c.replies) >= c.needed() }

// pendingCalls is the requests of a process that wait for an answer.
type pendingCalls struct {
	last callNumber
	open map[callNumber]*call
	// unaddressed has the batches of calls whose destinations the site has not named yet. The calls of a batch have
	// consecutive numbers: the key, its ticket, is the number of the first, and the value that of the last.
	unaddressed map[port.Ticket]callNumber

	lastFlush port.Ticket
	flushes   map[port.Ticket]chan struct{}
}

func newPendingCalls() pendingCalls {
	return pendingCalls{
		open:        map[callNumber]*call{},
		unaddressed: map[port.Ticket]callNumber{},
		flushes:     map[port.Ticket]chan struct{}{},
	}
}

func (pc *pendingCalls) add(want Want) *call {
	pc.last++
	c := &call{number: pc.last, want: want, done: make(chan struct{})}
	pc.open[c.number] = c
	return c
}

// ticket asks to be told the destinations of the batch that the call went into.
func (pc *pendingCalls) ticket(batch *port.Cast, c *call) {
	if batch.Ticket == 0 {
		batch.Ticket = port.Ticket(c.number)
	}
	pc.unaddressed[batch.Ticket] = c.number
}

func (pc *pendingCalls) onAddressed(e *port.Addressed) {
	last, ok := pc.unaddressed[e.Ticket]
	delete(pc.unaddressed, e.Ticket)
	processes := publicIDs(e.Processes)
	for n := callNumber(e.Ticket); ok && n <= last; n++ {
		if c := pc.open[n]; c != nil {
			c.addressed, c.awaited = len(processes), slices.Clone(processes)
			pc.settle(c)
		}
	}
}

func (pc *pendingCalls) onReplies(from ProcessID, rs records) {
	var r record
	for rs.next(&r) {
		c := pc.open[r.call]
		if c == nil || r.tag != tagReply && r.tag != tagDecline {
			continue
		}
		i := slices.Index(c.awaited, from)
		if i < 0 {
			continue
		}
		c.awaited = slices.Delete(c.awaited, i, i+1)
		if r.tag == tagReply {
			c.replies = append(c.replies, Reply{From: from, Body: r.body})
		} else {
			c.declined++
		}
		pc.settle(c)
	}
}

func (pc *pendingCalls) onDeparted(e *port.Departed) {
	for _, c := range pc.open {
		if c.addressed > 0 {
			c.awaited = slices.DeleteFunc(c.awaited, func(id ProcessID) bool { return departs(e, id) })
			pc.settle(c)
		}
	}
}

func departs(e *port.Departed, process ProcessID) bool {
	id := process.raw()
	return slices.Contains(e.Sites, id.Site) || slices.Contains(e.Processes, id)
}

// settle ends the call if it has enough replies, or never can.
func (pc *pendingCalls) settle(c *call) {
	if c.satisfied() || len(c.replies)+len(c.awaited) < c.needed() {
		delete(pc.open, c.number)
		close(c.done)
	}
}

func (pc *pendingCalls) addFlush() (port.Ticket, <-chan struct{}) {
	pc.lastFlush++
	flushed := make(chan struct{})
	pc.flushes[pc.lastFlush] = flushed
	return pc.lastFlush, flushed
}

func (pc *pendingCalls) onFlushed(ticket port.Ticket) {
	if flushed := pc.flushes[ticket]; flushed != nil {
		delete(pc.flushes, ticket)
		close(flushed)
	}
}
