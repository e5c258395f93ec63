package isis

import (
	"errors"
	"fmt"

	"github.com/isis-go/toolkit/internal/port"
)

// Sequenced has an ABCAST numbered by one of the group's sites, and delivered once enough of them hold it: see
// [Resilience]. So a far, slow or silent site does not set its pace, as it does any other ABCAST's.
//
// It is for [Process.ABCast], and [Process.Call] with [ABCAST], to exactly one group, and does not go with [Label]. A
// group's sequenced casts have one order at all members, which keeps each sender's. They have the same place everywhere
// among GBCASTs and views, and no order with other messages. With [Optimistic], one is delivered as soon as it is
// numbered, and has no resilience.
//
// In a cluster at level 1 it has the same order, at the pace of any other ABCAST.
func Sequenced() Option { return Option{sequenced: true} }

// Resilience sets how many of the group's member sites may fail at once without loss: a [Sequenced] cast is delivered
// when r + 1 of them hold it, or all if there are fewer. If more than r fail, the next view has Gap set. The default is
// to wait for a majority of the member sites of each view.
//
// The join that creates the group fixes the degree. A later one need name none, and fails with [ErrIncompatible] if it
// names another. In a cluster at level 1, or through an isisd of the first release, Join fails with
// [errors.ErrUnsupported].
func Resilience(r int) JoinOption {
	return JoinOption{func(s *joinSettings) { s.resilience = resilience{r, true} }}
}

// checkSequenced vets the heading of a sequenced cast, whose destinations are to.
func (h *heading) checkSequenced(to port.Dest) error {
	switch {
	case h.kind != ABCAST:
		return fmt.Errorf("isis: not sent to %s: only an abcast can be sequenced, and this is a %v", h.to, h.kind)
	case h.labeled:
		return fmt.Errorf("isis: not sent to %s: a sequenced cast takes no label, since its group has one order", h.to)
	case len(to.Groups) > 1 || len(to.Processes) > 0:
		return fmt.Errorf("isis: not sent to %.200s: a sequenced cast goes to exactly one group, and to no process", h.to)
	}
	return nil
}

// sequencedLabel remembers the last group's label, which is long, so that a run of batches allocates it once.
type sequencedLabel struct{ group, label string }

func (s *sequencedLabel) of(group string) string {
	if s.group != group {
		*s = sequencedLabel{group, port.SequencedLabel(group)}
	}
	return s.label
}

// resilience is the degree that a join names, if it names one.
type resilience struct {
	degree int
	named  bool
}

// request is what p asks of its site.
func (r resilience) request(p *Process) (port.Resilience, error) {
	switch {
	case !r.named:
		return 0, nil
	case r.degree < 0:
		return 0, fmt.Errorf("the resilience degree is %d, and must not be negative", r.degree)
	case p.oldDaemon:
		return 0, fmt.Errorf("%w: its isisd is too old for a resilience degree; upgrade the daemon", errors.ErrUnsupported)
	}
	return port.ResilienceOf(r.degree), nil
}
