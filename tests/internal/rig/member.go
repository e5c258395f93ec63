//go:build linux

package rig

import (
	"context"
	"encoding/binary"
	"hash/crc32"
	"math/rand/v2"
	"strings"
	"time"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/tests/internal/check"
)

// member is one process of a Load, and its record.
type member struct {
	load    *Load
	site    *Site
	process *isis.Process
	casts   uint64

	log    check.Log
	views  map[string]isis.View
	among  string // the sites in its view of the group of all
	state  state
	served []service
	marks  map[int]int
}

// service is the delivery of a uniform ABCAST in the group of all.
type service struct {
	cast, delivered check.Time
	among           string
}

// header starts every body.
type header struct {
	Seq  uint64
	Cast check.Time
	Mark int64
}

// Optimism weakens a whole label, so it has one to itself.
const optimisticLabel = "optimistic"

// sequenced stands in the place of a label for a sequenced cast, which has none.
const sequenced = "sequenced"

var labels = []string{"", "x", "y"}

func (m *member) String() string { return m.process.ID().String() }

// attach runs one process until it or the load ends. Any error is a fault's doing, or will keep the load from settling.
func (l *Load) attach(ctx context.Context, s *Site, half string) {
	p, err := isis.Dial(ctx, s.Socket, l.name)
	if err != nil {
		return
	}
	defer p.Close()
	m := &member{load: l, site: s, process: p, views: map[string]isis.View{}, marks: map[int]int{}}
	// The site goes by its incarnation, or one that was killed would seem to have survived in its successor.
	id := p.ID().String()
	incarnation := id[strings.LastIndex(id, "@")+1 : strings.LastIndex(id, ".")]
	m.log = check.Log{ID: check.Process(id), Site: check.Site(incarnation)}
	l.mu.Lock()
	l.members = append(l.members, m)
	l.mu.Unlock()

	all := isis.Handler{Message: m.deliver, View: m.install, Snapshot: m.state.snapshot, Restore: m.state.restore}
	if _, err = p.Join(ctx, l.name, all); err != nil {
		return
	}
	if _, err = p.Join(ctx, half, isis.Handler{Message: m.deliver, View: m.install}); err != nil {
		return
	}
	ticker := time.NewTicker(l.pace)
	defer ticker.Stop()
	for marked := 0; err == nil && ctx.Err() == nil && p.Err() == nil; <-ticker.C {
		l.mu.Lock()
		l.current[s] = m
		closing := l.closing
		l.mu.Unlock()
		if closing == 0 {
			err = m.castAny(ctx, half)
		} else if marked < closing {
			if marked, err = closing, m.flush(ctx); err == nil {
				err = m.cast(ctx, check.GBCAST, l.name, "", 0, closing)
			}
		}
	}
}

func (m *member) castAny(ctx context.Context, half string) error {
	group, label, size := m.load.name, labels[rand.IntN(len(labels))], rand.IntN(200)
	if rand.IntN(4) == 0 {
		group = half
	}
	if rand.IntN(50) == 0 {
		size = rand.IntN(64 << 10)
	}
	switch n := rand.IntN(200); {
	case n == 0:
		return m.cast(ctx, check.GBCAST, group, label, size, 0)
	case n == 1:
		return m.flush(ctx)
	case n < 20:
		return m.cast(ctx, check.Optimistic, group, optimisticLabel, size, 0)
	case n < 50:
		return m.cast(ctx, check.ABCAST, group, sequenced, size, 0)
	case n < 110:
		return m.cast(ctx, check.CBCAST, group, label, size, 0)
	}
	return m.cast(ctx, check.ABCAST, group, label, size, 0)
}

func (m *member) cast(ctx context.Context, kind check.Kind, group, label string, size, mark int) error {
	m.casts++
	body, err := binary.Append(nil, binary.BigEndian, header{m.casts, m.load.clock(time.Now()), int64(mark)})
	if err != nil {
		return err
	}
	for range size / 8 {
		body = binary.BigEndian.AppendUint64(body, rand.Uint64())
	}
	m.record(check.Event{
		Op: check.Send, Seq: m.casts, Kind: kind, Label: label, Sequenced: label == sequenced, Sum: digest(body),
		Groups: []string{group},
	})
	if label == sequenced {
		return m.process.ABCast(ctx, isis.To(group), body, isis.Sequenced())
	}
	switch to, label := isis.To(group), isis.Label(label); kind {
	case check.CBCAST:
		return m.process.CBCast(ctx, to, body, label)
	case check.ABCAST:
		return m.process.ABCast(ctx, to, body, label)
	case check.Optimistic:
		return m.process.ABCast(ctx, to, body, label, isis.Optimistic())
	default:
		return m.process.GBCast(ctx, to, body, label)
	}
}

func digest(body []byte) uint64 { return uint64(len(body))<<32 | uint64(crc32.ChecksumIEEE(body)) }

func (m *member) flush(ctx context.Context) error {
	m.record(check.Event{Op: check.Flush, Seq: m.casts})
	err := m.process.Flush(ctx)
	if err == nil {
		m.record(check.Event{Op: check.Flushed, Seq: m.casts})
	}
	return err
}

func (m *member) record(e check.Event) {
	m.load.mu.Lock()
	defer m.load.mu.Unlock()
	m.append(e)
}

func (m *member) append(e check.Event) check.Time {
	e.At = m.load.clock(time.Now())
	m.log.Events = append(m.log.Events, e)
	return e.At
}

func (m *member) deliver(_ context.Context, message *isis.Message) {
	var h header
	_, _ = binary.Decode(message.Body, binary.BigEndian, &h) // the checker reports a damaged body
	e := check.Event{
		Op: check.Deliver, From: check.Process(message.From.String()), Seq: h.Seq, Kind: check.Kind(message.Kind.String()),
		Label: message.Label, Sequenced: message.Sequenced, Sum: digest(message.Body), Groups: []string{message.Group},
	}
	m.load.mu.Lock()
	defer m.load.mu.Unlock()
	at := m.append(e)
	if message.Group != m.load.name {
		return
	}
	if message.Sequenced {
		e.Label = sequenced
	}
	m.state.apply(message.Kind, e.Label, e.Sum)
	m.marks[int(h.Mark)]++
	if message.Kind == isis.ABCAST && e.Label != optimisticLabel && !message.Sequenced {
		m.served = append(m.served, service{h.Cast, at, m.among})
	}
}

func (m *member) install(_ context.Context, v isis.View) {
	spell := func(ids []isis.ProcessID) (list []check.Process) {
		for _, id := range ids {
			list = append(list, check.Process(id.String()))
		}
		return list
	}
	e := check.Event{Op: check.Install, View: &check.View{
		Group: v.Group, Epoch: v.Epoch, ID: v.ID, Gap: v.Gap,
		Members: spell(v.Members), Joined: spell(v.Joined), Left: spell(v.Left), Failed: spell(v.Failed),
	}}
	m.load.mu.Lock()
	defer m.load.mu.Unlock()
	if m.views[v.Group] = v; v.Group == m.load.name {
		var names []string
		for _, id := range v.Members {
			names = append(names, id.Site())
		}
		m.among, e.Sum = nameSet(names), m.state.sum()
	}
	m.append(e)
}
