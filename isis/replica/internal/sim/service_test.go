package sim

import (
	"fmt"
	"slices"
	"strings"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/replica/internal/quorum"
)

// The group service, with the promises of docs/guarantees.md and no more. A cast waits in its sender's outbox, is then
// put in every member's inbox at once, and is handled there whenever that member gets to it.

// event is one delivery.
type event struct {
	lane
	view   *isis.View
	joiner *process // that the view admits
	from   isis.ProcessID
	body   []byte

	renumbered bool
}

// lane holds deliveries that keep their order. Only views are ordered with other lanes.
type lane struct {
	source source
	route  quorum.Route
	sender isis.ProcessID // of a CBCAST
}

type source uint8

const (
	fromGroup source = iota
	fromLobby
	fromWatch
)

// process is one attachment to the service.
type process struct {
	id     isis.ProcessID
	node   *node
	side   *side
	ended  bool
	left   bool // it ended by closing
	inbox  []event
	outbox []event

	watching  bool
	leftLobby bool
	asked     *request
	refused   bool // a join that needed members found none
	hint      []byte
	elders    []*process // who may give it the state, oldest first
}

type request struct {
	group     source
	mustExist bool
}

type group struct {
	epoch, view uint64
	members     []*process
}

// side is some sites that can talk. Only the primary changes views.
type side struct {
	groups    [2]group
	numbers   bool    // it goes on ordering sequenced casts
	renumbers bool    // those of this view, since the sequencer is on another side
	whole     bool    // it has every member, and so can finish ABCASTs
	overheard []event // sequenced casts that had come from the other side
}

type service struct {
	*world
	primary   *side
	cutOff    []*side
	processes []*process
	attached  int
	epoch     uint64
}

func (s *service) attach(n *node, name string) *process {
	s.attached++
	id, err := isis.ParseProcessID(fmt.Sprintf("%s@%s/1.%d", name, n.site, s.attached))
	s.must(err)
	p := &process{id: id, node: n, side: s.primary}
	s.processes = append(s.processes, p)
	return p
}

func (p *process) cast(to source, route quorum.Route, body []byte) {
	e := event{lane: lane{source: to, route: route}, from: p.id, body: body}
	if route == quorum.Aside {
		e.sender = p.id
	}
	p.outbox = append(p.outbox, e)
}

// pick removes the first event of some lane, from among those before the next view.
func (w *world) pick(events *[]event) event {
	queue := *events
	i := 0
	if queue[0].view == nil {
		reach := 1
		for reach < min(len(queue), 12) && queue[reach].view == nil {
			reach++
		}
		chosen := queue[w.rng.IntN(reach)].lane
		i = slices.IndexFunc(queue, func(e event) bool { return e.lane == chosen })
	}
	e := queue[i]
	copy(queue[1:], queue[:i])
	*events = queue[1:]
	return e
}

func (s *service) step() {
	s.processes = slices.DeleteFunc(s.processes, func(p *process) bool {
		return p.ended && !p.in(fromGroup) && !p.in(fromLobby)
	})
	for _, p := range s.processes {
		for len(p.outbox) > 0 && s.chance(p.node.pace.link) {
			s.order(p.side, s.pick(&p.outbox))
		}
	}
	for _, side := range s.cutOff {
		if len(side.overheard) > 0 && s.chance(0.5) {
			s.order(side, s.pick(&side.overheard))
		}
	}
	for g := range fromWatch {
		s.changeView(g)
	}
}

func (p *process) in(g source) bool { return slices.Contains(p.side.groups[g].members, p) }

func (s *service) order(on *side, e event) {
	if on != s.primary && e.route == quorum.Labelled && strings.HasSuffix(e.from.Name(), "~observer") {
		return // an observer's requests are GBCASTs, which never complete on a minority
	}
	if on != s.primary && (e.route == quorum.Labelled && !on.whole || e.route == quorum.Sequenced && !on.numbers) {
		return
	}
	e.renumbered = e.route == quorum.Sequenced && on.renumbers
	for _, p := range on.groups[e.source].members {
		if p.side == on && !p.ended {
			p.inbox = append(p.inbox, e)
		}
	}
}
