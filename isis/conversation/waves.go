package conversation

import (
	"iter"
	"slices"
)

// waves orders the messages of one view (§4.2 and §4.3).
//
// A root is a message whose predecessors have all been executed. A root that commutes is executed at once. The other
// roots are a wave, which is complete when every participant has a message waiting, since all that it sends later
// follows that one. So every participant finds the same waves, and the same commuting messages between them.
type waves struct {
	waiting  [][]*Message // by rank
	executed []uint64
}

func newWaves(participants int) waves {
	return waves{make([][]*Message, participants), make([]uint64, participants)}
}

func (w *waves) add(m *Message) { w.waiting[m.rank] = append(w.waiting[m.rank], m) }

// root returns the participant's first waiting message, if it is one.
func (w *waves) root(rank int) *Message {
	if len(w.waiting[rank]) == 0 {
		return nil
	}
	m := w.waiting[rank][0]
	for r, n := range m.context.Counts {
		if m.context.View == m.view && n > w.executed[r] {
			return nil
		}
	}
	return m
}

func (w *waves) take(m *Message) *Message {
	w.waiting[m.rank][0] = nil
	w.waiting[m.rank] = w.waiting[m.rank][1:]
	w.executed[m.rank]++
	return m
}

// ready yields what can be executed, in order. If final, no more messages will come, so every wave is complete.
func (w *waves) ready(final bool) iter.Seq[*Message] {
	return func(yield func(*Message) bool) {
		for {
			var free, wave []*Message
			for rank := range w.waiting {
				if m := w.root(rank); m != nil && m.Commutes() {
					free = append(free, m)
				} else if m != nil {
					wave = append(wave, m)
				}
			}
			if free == nil && (final || !slices.ContainsFunc(w.waiting, func(q []*Message) bool { return len(q) == 0 })) {
				free = wave
			}
			if free == nil {
				return
			}
			for _, m := range free {
				if !yield(w.take(m)) {
					return
				}
			}
		}
	}
}
