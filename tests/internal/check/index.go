package check

import (
	"cmp"
	"fmt"
	"slices"
)

// process is a Log, and what was made of it.
type process struct {
	*Log
	index    int
	sent     []*message          // by Seq
	unlogged map[uint64]*message // delivered somewhere, and beyond the end of a cut log
	recent   map[*label][]*message
	stream   []step     // its deliveries and views
	missed   []*message // addressed to it, and not delivered
	stays    []*stay
	exitAt   Time
	flushed  int // the events before this one are covered by a Flush that returned
}

// step is a delivery or a view.
type step struct {
	message *message
	view    *view
}

// complete reports whether the process had the time to deliver all that it should.
func (p *process) complete() bool { return p.Fate != Failed }

func (p *process) String() string { return string(p.ID) }

// processSet is sorted by index. Logs are replayed in that order, so appending keeps it so.
type processSet []*process

func (s processSet) has(p *process) bool {
	_, found := slices.BinarySearchFunc(s, p, func(a, b *process) int { return cmp.Compare(a.index, b.index) })
	return found
}

// labelKey names a label, or the group whose sequenced casts are as if on a label of their own.
type labelKey struct {
	name      string
	sequenced bool
}

func labelOf(e *Event) labelKey {
	if e.Sequenced {
		return labelKey{e.Groups[0], true}
	}
	return labelKey{e.Label, false}
}

type label struct {
	labelKey
	optimistic bool // some ABCAST of it was
	loose      bool // and had no sequencer, so the dead may have delivered the label in any order
}

type message struct {
	node   int
	from   *process
	seq    uint64
	event  *Event // its Send, or else its first Deliver
	label  *label
	causes []*message // its immediate predecessors

	addressed *Event
	views     []*view // in which it was delivered, one for each group
	receivers processSet
	firstAt   Time // of any delivery

	duty  duty
	depth int      // greater than that of any predecessor
	seen  *process // the latest whose causal past was found to hold it
}

func (m *message) logged() bool { return m.event.Op == Send }

func (m *message) kind() Kind { return plain(m.event.Kind) }

func plain(k Kind) Kind {
	if k == Optimistic {
		return ABCAST
	}
	return k
}

func (m *message) String() string {
	if m.label.sequenced {
		return fmt.Sprintf("%s %s#%d (sequenced in %q)", m.event.Kind, m.from, m.seq, m.label.name)
	}
	return fmt.Sprintf("%s %s#%d (label %q)", m.event.Kind, m.from, m.seq, m.label.name)
}

// index finds the processes, the messages that were sent and the views.
func (c *checker) index(logs []Log) {
	for i := range logs {
		l := &logs[i]
		if c.byID[l.ID] != nil || l.Cut && l.Fate != Failed || l.Fate != Failed && l.Fate != Exited && l.Fate != Survived {
			c.report(WellFormed, "%s has two logs, an unknown fate, or a cut log though it did not fail", l.ID)
		}
		c.surviving[l.Site] = c.surviving[l.Site] || l.Fate == Survived
		c.byID[l.ID] = &process{Log: l, index: i}
		c.processes = append(c.processes, c.byID[l.ID])
	}
	for _, p := range c.processes {
		for i := range p.Events {
			if e := &p.Events[i]; !c.indexEvent(p, e) {
				c.report(WellFormed, "event %d of %s makes no sense: %+v", i+1, p, *e)
			}
		}
	}
	c.sortViews()
}

func (c *checker) indexEvent(p *process, e *Event) (wellFormed bool) {
	if e.Sequenced && (len(e.Groups) != 1 || len(e.Processes) > 0 || plain(e.Kind) != ABCAST) ||
		e.Resilience != nil && *e.Resilience < 0 {
		return false
	}
	switch e.Op {
	case Send:
		p.sent = append(p.sent, c.newMessage(p, e))
		return e.Seq == uint64(len(p.sent)) && slices.Contains([]Kind{CBCAST, ABCAST, GBCAST}, plain(e.Kind))
	case Addressed:
		if e.Seq == 0 || e.Seq > uint64(len(p.sent)) {
			return false
		}
		p.sent[e.Seq-1].addressed = e
	case Install, Watched:
		if e.View == nil {
			return false
		}
		c.indexView(p, e)
		c.indexDegree(e)
	case Leave:
		return len(e.Groups) == 1
	case Deliver:
		return e.Seq > 0
	case Exit, Departed, Flush, Flushed:
	default:
		return false
	}
	return true
}

func (c *checker) newMessage(from *process, e *Event) *message {
	key := labelOf(e)
	l := c.labels[key]
	if l == nil {
		l = &label{labelKey: key}
		c.labels[key] = l
	}
	if e.Kind == Optimistic {
		l.optimistic, l.loose = true, l.loose || !e.Sequenced || e.Emulated
	}
	m := &message{node: len(c.messages), from: from, seq: e.Seq, event: e, label: l}
	c.messages = append(c.messages, m)
	return m
}

// messageOf returns the message of a Deliver event, or nil if it cannot have been sent.
func (c *checker) messageOf(e *Event) *message {
	from := c.byID[e.From]
	switch {
	case from == nil:
		return nil
	case e.Seq <= uint64(len(from.sent)):
		return from.sent[e.Seq-1]
	case !from.Cut:
		return nil
	case from.unlogged == nil:
		from.unlogged = map[uint64]*message{}
	}
	if from.unlogged[e.Seq] == nil {
		from.unlogged[e.Seq] = c.newMessage(from, e)
	}
	return from.unlogged[e.Seq]
}

// earlier returns the earlier of two times, either of which may be unknown.
func earlier(a, b Time) Time {
	if a == 0 || b == 0 {
		return max(a, b)
	}
	return min(a, b)
}
