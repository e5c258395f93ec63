package sim

import (
	"encoding/binary"
	"hash/crc32"
	"slices"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/port"
	"github.com/isis-go/toolkit/tests/internal/check"
)

// ClosedGroup is always created closed to non-members.
const ClosedGroup = "closed"

// Process speaks the port's language to its site, and keeps a log for the checker.
type Process struct {
	ID ids.ProcessID
	// OnDeliver, if set, is called for each message, and may make requests.
	OnDeliver func(d *port.Delivery)
	// Seen is the text of each message delivered, and the group and number of each view, as in "g:2".
	Seen []string

	c       *Cluster
	in      *incarnation
	log     check.Log
	casts   uint64
	flushes uint64
	exiting bool
	over    bool // its site has ended it
	aloof   bool // it follows a script, so the workload neither uses nor names it

	hoarding   bool
	unconsumed port.Cost
	consumedAt ids.Time // when it last had nothing unconsumed

	places map[string]*places // by group
	expectations
}

// Attach adds a process to a site that is up.
func (s *Site) Attach(name string) *Process {
	id := s.engine.Attach(name)
	p := &Process{
		ID: id, c: s.c, in: s.incarnation, log: check.Log{ID: check.Process(id.String()), Site: s.log.ID},
		expectations: newExpectations(),
	}
	s.attached, s.c.processes = append(s.attached, p), append(s.c.processes, p)
	return p
}

// Alive reports whether the process has neither ended nor lost its site.
func (p *Process) Alive() bool { return !p.in.over && !p.over }

// able reports whether it can make a request now.
func (p *Process) able() bool { return p.Alive() && !p.in.paused && !p.exiting }

func (p *Process) submit(r port.Request) {
	if _, routine := r.(*port.Consumed); p.c.tracing() && !routine {
		p.c.tracef("%v asks: %s", p.ID, describe(r, p.casts))
	}
	p.c.requests++
	p.in.engine.Submit(p.ID.Number, r)
	p.in.touch()
}

func (p *Process) record(e check.Event) {
	e.At = p.c.stamp()
	p.log.Events = append(p.log.Events, e)
}

// Message is a cast.
type Message struct {
	Kind      check.Kind
	Sequenced bool // for an ABCAST to one group, with no label
	Label     string
	Groups    []string
	Processes []*Process
	Text      string
	Padding   int  // bytes beyond the text
	Ticket    bool // ask who the destinations are
}

var kinds = map[check.Kind]port.Kind{
	check.CBCAST: port.CBCAST, check.ABCAST: port.ABCAST, check.Optimistic: port.ABCAST, check.GBCAST: port.GBCAST,
}

// Cast sends a message. Its payload is its number, the length of its text, the text and the padding.
func (p *Process) Cast(m Message) {
	p.casts++
	payload := make([]byte, headerSize+len(m.Text)+m.Padding)
	binary.BigEndian.PutUint32(payload, uint32(p.casts))
	payload[headerSize-1] = byte(len(m.Text))
	copy(payload[headerSize:], m.Text)
	// Fragments that were swapped or repeated must change the sum.
	for i := headerSize + len(m.Text); i < len(payload); i += 61 {
		payload[i] = byte(p.c.rand.Uint32())
	}

	cast := &port.Cast{Kind: kinds[m.Kind], Optimistic: m.Kind == check.Optimistic, Label: m.Label, Payload: payload}
	cast.To.Groups = slices.Compact(slices.Sorted(slices.Values(m.Groups)))
	if m.Sequenced {
		cast.Label = port.SequencedLabel(m.Groups[0])
	}
	for _, q := range m.Processes {
		cast.To.Processes = append(cast.To.Processes, q.ID)
		q.named()
	}
	slices.SortFunc(cast.To.Processes, ids.ProcessID.Compare)
	cast.To.Processes = slices.Compact(cast.To.Processes)
	if m.Ticket {
		cast.Ticket = port.Ticket(p.casts)
		p.tickets++
	}
	p.spend(cast)
	p.c.bytesCast += int(port.CostOf(payload))
	if !port.IsSequenced(cast.Label) || p.in.level == ids.FirstLevel {
		p.c.plainBytes += int(port.CostOf(payload))
	}
	p.c.largestCast = max(p.c.largestCast, int(port.CostOf(payload)))
	p.record(check.Event{
		Op: check.Send, Seq: p.casts, Kind: m.Kind, Label: m.Label, Sum: sum(payload),
		Sequenced: m.Sequenced, Emulated: m.Sequenced && p.in.level < ids.TopLevel,
		Groups: cast.To.Groups, Processes: p.c.names(cast.To.Processes),
	})
	p.submit(cast)
}

const headerSize = 5

func seqOf(payload []byte) uint64 { return uint64(binary.BigEndian.Uint32(payload)) }

func textOf(payload []byte) string { return string(payload[headerSize:][:payload[headerSize-1]]) }

func sum(payload []byte) uint64 {
	return uint64(len(payload))<<32 | uint64(crc32.ChecksumIEEE(payload))
}

// Join enters a group, or creates it.
func (p *Process) Join(group string) { p.join(port.Join{Group: group}) }

// JoinResilient is Join with a resilience degree.
func (p *Process) JoinResilient(group string, degree int) {
	p.join(port.Join{Group: group, Resilience: port.ResilienceOf(degree)})
}

func (p *Process) join(j port.Join) {
	j.Closed, j.Note = j.Group == ClosedGroup, []byte(p.log.ID)
	p.changes[j.Group] = append(p.changes[j.Group], change{&j, p.in.level})
	p.submit(&j)
}

// Leave quits a group.
func (p *Process) Leave(group string) {
	if p.settledIn(group) {
		p.record(check.Event{Op: check.Leave, Groups: []string{group}})
	}
	p.changes[group] = append(p.changes[group], change{})
	p.submit(&port.Leave{Group: group})
}

// Exit ends the process, as a failure or not.
func (p *Process) Exit(failed bool) {
	p.record(check.Event{Op: check.Exit})
	p.submit(&port.Exit{Failed: failed})
	p.exiting = true
}

// Flush starts a flush.
func (p *Process) Flush() {
	p.flushes++
	p.flushing++
	p.record(check.Event{Op: check.Flush, Seq: p.flushes})
	p.submit(&port.Flush{Ticket: port.Ticket(p.flushes)})
}

// Hoard says whether the process keeps from saying that it has consumed its deliveries. An aloof one always does.
func (p *Process) Hoard(hoarding bool) {
	if p.hoarding = hoarding || p.aloof; !p.hoarding && p.unconsumed > 0 {
		p.submit(&port.Consumed{Cost: p.unconsumed})
		p.unconsumed = 0
	}
}
