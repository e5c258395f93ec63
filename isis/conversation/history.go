package conversation

import "github.com/isis-go/toolkit/isis"

// history is the part of the graph that has not been pruned.
type history struct {
	maxMessages, maxBytes int

	Graph
	bytes int
	sent  map[isis.ProcessID]uint64 // the last Seq of each participant
}

func (h *history) add(m *Message) {
	m.context = later(h.heard[m.From], m.context) // two goroutines that send may be queued in either order
	h.heard[m.From] = m.context
	if m.kind != acknowledgement {
		h.sent[m.From]++
		m.Seq = h.sent[m.From]
		h.keep(m)
	}
}

func (h *history) keep(m *Message) {
	h.messages = append(h.messages, m)
	h.bytes += len(m.Body)
}

func (h *history) prune() {
	for len(h.messages) > 0 && (len(h.messages) > h.maxMessages || h.bytes > h.maxBytes) {
		oldest := h.messages[0]
		if !oldest.executed || !h.Stable(oldest) {
			return
		}
		h.bytes -= len(oldest.Body)
		h.messages[0] = nil
		h.messages = h.messages[1:]
	}
}

// keepOnly forgets what was heard and sent by those who are not in the new view.
func (h *history) keepOnly(v isis.View) {
	heard, sent := map[isis.ProcessID]cut{}, map[isis.ProcessID]uint64{}
	for _, p := range v.Members {
		heard[p], sent[p] = h.heard[p], h.sent[p]
		// Nobody has spoken in this view yet. A faulty donor's cut that says otherwise could have too many ranks.
		if heard[p].View >= v.ID {
			heard[p] = cut{}
		}
	}
	h.heard, h.sent = heard, sent
}
