package quorum

import "github.com/isis-go/toolkit/isis"

// Word is a barrier that has an Op, and is not for these rules. It has a place in the group's order and never enters
// the log, and the first release ignores it.
type Word struct {
	From isis.ProcessID
	Request
	After Index // the entry that it follows
}

// Words returns those that are new. The slice is good until the next input.
func (m *Member) Words() []Word {
	words := m.words
	m.words = m.words[:0]
	return words
}

func (m *Member) onWord(from *peer, q Request) {
	m.words = append(m.words, Word{from.id, q, m.log.Last()})
}
