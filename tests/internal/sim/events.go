package sim

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/port"
	"github.com/isis-go/toolkit/tests/internal/check"
)

var kindNames = [...]check.Kind{port.CBCAST: check.CBCAST, port.ABCAST: check.ABCAST, port.GBCAST: check.GBCAST}

func (p *Process) receive(event port.Event) {
	c := p.c
	if _, routine := event.(*port.Released); c.tracing() && !routine {
		c.tracef("%v gets: %s", p.ID, describe(event, 0))
	}
	p.require(p.Alive(), "was told something after it had ended")
	switch e := event.(type) {
	case *port.Delivery:
		p.deliver(e)
	case *port.View:
		p.install(e)
	case *port.Refused:
		p.refused(e)
	case *port.Addressed:
		p.record(check.Event{Op: check.Addressed, Seq: uint64(e.Ticket), Processes: c.names(e.Processes)})
		p.addressed(e)
	case *port.Flushed:
		p.record(check.Event{Op: check.Flushed, Seq: uint64(e.Ticket)})
		p.flushing--
	case *port.Departed:
		p.record(check.Event{Op: check.Departed, Processes: c.names(e.Processes), Sites: siteNames(e.Sites)})
		p.departures = append(p.departures, e)
	case *port.Watched:
		p.record(check.Event{Op: check.Watched, View: c.viewOf(&e.View)})
		p.watched(&e.View)
	case *port.Found:
		p.found(e)
	case *port.Dissolved:
		p.require(p.lasting[e.Group], "was told of a dissolution that it had not asked about")
		delete(p.lasting, e.Group)
	case *port.Released:
		p.released(e)
	case *port.Ended:
		p.ended(e)
	}
}

func isSequenced(d *port.Delivery) bool { return d.Kind == port.ABCAST && port.IsSequenced(d.Label) }

func (p *Process) deliver(d *port.Delivery) {
	p.record(check.Event{
		Op: check.Deliver, From: p.c.name(d.From), Seq: seqOf(d.Payload), Kind: kindNames[d.Kind], Label: d.Label,
		Sum: sum(d.Payload), Groups: d.Groups, Sequenced: isSequenced(d),
	})
	p.Seen = append(p.Seen, textOf(d.Payload))
	if isSequenced(d) {
		p.checkPlace(d)
	}
	if p.unconsumed == 0 {
		p.consumedAt = p.c.now
	}
	p.unconsumed += port.CostOf(d.Payload)
	p.Hoard(p.hoarding)
	if p.OnDeliver != nil && p.able() {
		p.OnDeliver(d)
	}
}

func (p *Process) install(v *port.View) {
	e := check.Event{Op: check.Install, View: p.c.viewOf(v)}
	p.Seen = append(p.Seen, v.Group+":"+strconv.FormatUint(uint64(v.ID), 10))
	p.endPlaces(v)
	if len(v.Joined) > 0 {
		p.require(string(v.Note) == string(p.c.name(v.Joined[0])), "was not shown the joiner's note")
	}
	if member := slices.Contains(v.Members, p.ID); member != p.member[v.Group] {
		p.member[v.Group] = member
		asked := p.answered(v.Group)
		if p.require(member == (asked.join != nil), "had a join and a leave answered out of turn"); asked.namesDegree() {
			e.Resilience = new(int(asked.join.Resilience) - 1)
		}
	}
	p.record(e)
}

// find returns the process with an identifier.
func (c *Cluster) find(id ids.ProcessID) *Process {
	for _, in := range c.incarnations {
		if in.id == id.Site && int(id.Number) <= len(in.attached) && in.attached[id.Number-1].ID == id {
			return in.attached[id.Number-1]
		}
	}
	panic(fmt.Sprintf("a site has made up the process %v", id))
}

func (c *Cluster) name(id ids.ProcessID) check.Process { return c.find(id).log.ID }

func (c *Cluster) names(processes []ids.ProcessID) []check.Process {
	names := make([]check.Process, len(processes))
	for i, id := range processes {
		names[i] = c.name(id)
	}
	return names
}

func (c *Cluster) viewOf(v *port.View) *check.View {
	return &check.View{
		Group: v.Group, Epoch: uint64(v.Epoch), ID: uint64(v.ID),
		Members: c.names(v.Members), Joined: c.names(v.Joined), Left: c.names(v.Left), Failed: c.names(v.Failed),
		Gap: v.Gap,
	}
}

func describeLabel(label string) string {
	if port.IsSequenced(label) {
		return "sequenced"
	}
	return fmt.Sprintf("label %q", label)
}

// describe puts a request or an event into words, and names a message as the checker does.
func describe(what any, casts uint64) string {
	switch w := what.(type) {
	case *port.Cast:
		kind := kindNames[w.Kind]
		if w.Optimistic {
			kind = check.Optimistic
		}
		return fmt.Sprintf("%s #%d %s (%s, %d bytes) to %v %v",
			kind, casts, textOf(w.Payload), describeLabel(w.Label), len(w.Payload), w.To.Groups, w.To.Processes)
	case *port.Delivery:
		return fmt.Sprintf("%s %v#%d %s (%s) in %q",
			kindNames[w.Kind], w.From, seqOf(w.Payload), textOf(w.Payload), describeLabel(w.Label), w.Groups)
	case *port.Join:
		return fmt.Sprintf("Join %q, must exist %v, holders %d", w.Group, w.MustExist, w.Resilience)
	case *port.View:
		return fmt.Sprintf("view %d.%d of %q %v, left %v, failed %v, gap %v",
			w.Epoch, w.ID, w.Group, w.Members, w.Left, w.Failed, w.Gap)
	case *port.Watched:
		return "watched " + describe(&w.View, 0)
	}
	return strings.NewReplacer("*port.", "", "&", " ").Replace(fmt.Sprintf("%T%+v", what, what))
}
