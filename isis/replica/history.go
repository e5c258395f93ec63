package replica

import (
	"math"

	"github.com/isis-go/toolkit/isis/replica/internal/quorum"
)

// history is a state with its log, while it is being read from a disk or a donor.
type history[S any] struct {
	machine *machine[S]
	log     *quorum.Log
}

func emptyHistory[S any](p *program[S], cfg quorum.Config, note quorum.Note, base quorum.Index) (*history[S], error) {
	m, err := newMachine(p)
	return &history[S]{m, quorum.NewLog(cfg, note, base, quorum.Summary{}, quorum.Point{})}, err
}

// add takes the next stored entry, and keeps none of its memory.
func (h *history[S]) add(stored []byte, committed bool) error {
	e, err := quorum.ParseEntry(stored)
	if err != nil {
		return err
	}
	h.log.Load(e, committed)
	var one [1]quorum.Entry
	for h.log.Backlog() > 0 {
		_, taken := h.log.Take(one[:0], math.MaxUint64)
		if err := h.machine.applyEntry(taken[0]); err != nil {
			return err
		}
		h.log.Applied([]quorum.Point{h.machine.point()})
	}
	return nil
}
