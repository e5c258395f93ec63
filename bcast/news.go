package bcast

import (
	"slices"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/marks"
	"github.com/isis-go/toolkit/internal/port"
)

// news is a Watched or a Departed. A round does not concern those who only watch, so one of them may hear that a
// process has gone while that one's last casts, though stable, still wait in its queues. The news then waits for those.
type news struct {
	event  port.Event
	behind []*slot
}

// tell gives news, of which some processes' going may be a part, to each of the local processes.
func (l *Layer) tell(to []*process, event port.Event, gone ...ids.ProcessID) {
	if len(to) == 0 {
		return
	}
	isGone := make(map[ids.ProcessID]bool, len(gone))
	for _, p := range gone {
		isGone[p] = true
	}
	var sequenced []*message
	for _, h := range l.histories {
		for _, m := range h.entries[h.delivered-h.stable:] {
			if isGone[m.from] {
				sequenced = append(sequenced, m)
			}
		}
	}
	for _, p := range to {
		n := news{event: event}
		for _, party := range p.parties {
			for _, s := range party.queue {
				if isGone[s.message.from] {
					n.behind = append(n.behind, s)
				}
			}
		}
		for _, m := range sequenced {
			if l.dir.memberships[p.id][m.To.Groups[0]] {
				n.behind = append(n.behind, &m.slot[0])
			}
		}
		if len(n.behind) > 0 {
			l.marks.Hit(marks.BcastNewsWaited)
		}
		p.news = append(p.news, n)
		l.passNews(p)
	}
}

func (l *Layer) tellView(to []*process, v port.View) {
	l.tell(to, &port.Watched{View: v}, slices.Concat(v.Left, v.Failed)...)
}

// passNews hands over, in order, the news that waits for nothing any more.
func (l *Layer) passNews(p *process) {
	for len(p.news) > 0 {
		n := &p.news[0]
		for len(n.behind) > 0 && n.behind[0].delivered {
			shift(&n.behind)
		}
		if len(n.behind) > 0 {
			return
		}
		l.notify(p, shift(&p.news).event)
	}
}
