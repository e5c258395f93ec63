package bcast

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/port"
)

var schedules = flag.Int("schedules", 400, "how many seeds TestRandomSchedules runs")

func TestRandomSchedules(t *testing.T) {
	for seed := range *schedules {
		if !t.Run(fmt.Sprint(seed), func(t *testing.T) { runSchedule(t, uint64(seed)) }) {
			return
		}
	}
}

// schedule takes random steps in a cluster.
type schedule struct {
	*cluster
	*rand.Rand
	members string
	gbcasts int // in a hundred requests
}

func runSchedule(t *testing.T, seed uint64) {
	r := rand.New(rand.NewPCG(seed, 0))
	members := "abcdefg"[:3+r.IntN(5)]
	s := &schedule{newCluster(t, levels[min(r.IntN(3), 1)], members), r, members, []int{0, 3, 25}[r.IntN(3)]}
	s.form("g", "abc")
	s.form("h", members[1:])
	requests, viewEvery, slow := 3+r.IntN(20), 30+r.IntN(300), r.Uint64()&r.Uint64()
	for range 200 + r.IntN(1000) {
		i, j := r.IntN(len(s.sites)), r.IntN(len(s.sites))
		at := s.sites[i]
		switch {
		case r.IntN(viewEvery) == 0:
			s.changeView()
		case at.crashed:
		case len(at.views) > 0 && r.IntN(4) == 0:
			at.installNext()
		case r.IntN(10) == 0:
			at.links[s.sites[j].id.Name] = Link{Quiet: time.Duration(r.IntN(3)) * time.Second}
			at.Tick()
		case r.IntN(100) == 0 && at.step != failureFlush && at.level > ids.FirstLevel:
			for _, h := range at.histories {
				at.moves = append(at.moves, move{h.group, h.sequencer})
			}
		case r.IntN(200) == 0:
			at.SetStalled(!at.stalled)
		case r.IntN(100) == 0 && at.phase == open && j < len(at.peers): // as if the link had used up maxCarried
			at.origins[j].carried += maxCarried + 1
		case r.IntN(100) < requests && len(s.casts) < 60:
			s.request(at)
		case slow>>(i*8+j)&1 == 0 || r.IntN(15) == 0:
			for _, through := range s.sites[j].busy(at) {
				if r.IntN(3) > 0 {
					s.step(s.sites[j], at, through)
				}
			}
		}
		if r.IntN(5) > 0 {
			s.drain(at)
		}
	}
	for _, at := range s.sites {
		at.SetStalled(false)
		clear(at.links)
	}
	for range patience + 1 {
		s.settle()
		for _, at := range s.sites {
			at.Tick()
		}
	}
	s.finish()
}

// changeView admits a site, or removes one that has crashed or is cut off.
func (s *schedule) changeView() {
	if len(s.sites) < 8 && s.IntN(3) == 0 {
		s.members += string(rune('a' + len(s.sites)))
	} else if len(s.members) > 2 {
		gone := s.site(string(s.members[s.IntN(len(s.members))]))
		gone.crashed = s.IntN(2) == 0
		s.members = strings.Replace(s.members, gone.id.Name, "", 1)
	}
	if s.IntN(4) == 0 {
		s.level = secondLevel
	}
	s.commit(s.members)
}

func (s *schedule) request(at *site) {
	p := at.processes[at.process.Number]
	if p == nil || p.exiting {
		return
	}
	group := []string{"g", "h", "k"}[s.IntN(3)]
	cast := port.Cast{Kind: port.CBCAST, To: toGroups(group), Label: []string{"", "", "optimistic"}[s.IntN(3)]}
	cast.Payload = padded(fmt.Sprint("m", len(s.casts)), []int{0, 0, 900, 2000, maxInline + 1}[s.IntN(5)])
	if s.IntN(40) == 0 {
		cast.Payload = padded(textOf(cast.Payload), maxPacket+1)
	}
	if s.IntN(2) == 0 {
		cast.To = port.Dest{}
		for _, other := range s.sites {
			if s.IntN(3) == 0 {
				cast.To.Processes = append(cast.To.Processes, other.process)
			}
		}
	}
	var r port.Request
	switch {
	case s.IntN(100) < s.gbcasts:
		cast.Kind = port.GBCAST
		choices := slices.Repeat([]port.Request{nil, &port.Join{Group: group}, &port.Leave{Group: group}}, 4)
		r = append(choices, &port.Exit{})[s.IntN(len(choices)+1)]
	case s.IntN(15) == 0:
		r = at.requestFlush()
	case s.IntN(3) == 0:
		cast.Kind, cast.To, cast.Label = port.ABCAST, toGroups(group), port.SequencedLabel(group)
	case s.IntN(2) == 0:
		cast.Kind, cast.Optimistic = port.ABCAST, cast.Label == "optimistic"
	}
	if r == nil {
		r = s.register(at, cast)
	}
	at.Submit(at.process.Number, r)
}
