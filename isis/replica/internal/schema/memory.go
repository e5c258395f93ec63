package schema

import (
	"maps"
	"slices"

	"github.com/isis-go/toolkit/isis/replica/internal/record"
)

// Memory is what a replica knows of its group's versions between memberships. A durable one keeps it in its note, since
// the first release would refuse a snapshot that had it. The zero value knows nothing.
type Memory struct {
	needs   Needs
	copies  map[string]*Schema // the last word of each copy that is a member or holds a seat, by ID
	cleared uint64             // the Upset that this copy is no longer in doubt about
	unsaved bool
}

type storedMemory struct {
	Needs   Needs
	Schemas []storedSchema
	Cleared uint64
}

type storedSchema struct {
	Encoded []byte
	Copies  []string
}

// ParseMemory gives an empty one for no bytes.
func ParseMemory(b []byte) (*Memory, error) {
	var stored storedMemory
	if len(b) > 0 {
		if err := record.Decode(b, &stored); err != nil {
			return nil, err
		}
	}
	return stored.load(), nil
}

func (stored *storedMemory) load() *Memory {
	m := &Memory{needs: stored.Needs, cleared: stored.Cleared}
	for _, s := range stored.Schemas {
		if parsed := parse(string(s.Encoded)); parsed != nil {
			for _, id := range s.Copies {
				m.set(id, parsed)
			}
		}
	}
	m.unsaved = false
	return m
}

func (m *Memory) store() storedMemory {
	stored := storedMemory{Needs: m.needs, Cleared: m.cleared}
	for _, id := range slices.Sorted(maps.Keys(m.copies)) {
		encoded := m.copies[id].encoded
		i := slices.IndexFunc(stored.Schemas, func(s storedSchema) bool { return string(s.Encoded) == encoded })
		if i < 0 {
			i, stored.Schemas = len(stored.Schemas), append(stored.Schemas, storedSchema{Encoded: []byte(encoded)})
		}
		stored.Schemas[i].Copies = append(stored.Schemas[i].Copies, id)
	}
	return stored
}

// Unsaved returns the memory's encoding if that has changed since the last call, and otherwise nil.
func (m *Memory) Unsaved() []byte {
	if !m.unsaved {
		return nil
	}
	m.unsaved = false
	return record.Append(nil, new(m.store()))
}

// Needs returns what the group has used.
func (m *Memory) Needs() Needs { return m.needs }

// SetNeeds reports whether that changed them.
func (m *Memory) SetNeeds(n Needs) bool {
	changed := !m.needs.equal(n)
	m.needs, m.unsaved = n, m.unsaved || changed
	return changed
}

// InDoubt returns the group's latest Upset, or 0 once that is cleared. A copy that restarts before its next snapshot
// replays the entry, and if its program has been mended meanwhile, to another end and with no panic. Neither it nor the
// others can tell. So each copy has the group verified in its first membership after an upset.
func (m *Memory) InDoubt() uint64 {
	if m.needs.Upset > m.cleared {
		return m.needs.Upset
	}
	return 0
}

// Clear ends the doubt about upsets up to an index.
func (m *Memory) Clear(index uint64) {
	if index > m.cleared {
		m.cleared, m.unsaved = index, true
	}
}

// Of returns a copy's last word, or nil.
func (m *Memory) Of(copyID string) *Schema { return m.copies[copyID] }

func (m *Memory) set(copyID string, s *Schema) {
	if old := m.copies[copyID]; old == nil || old.encoded != s.encoded {
		if m.copies == nil {
			m.copies = map[string]*Schema{}
		}
		m.copies[copyID], m.unsaved = s, true
	}
}

func (m *Memory) keep(wanted func(copyID string) bool) {
	before := len(m.copies)
	maps.DeleteFunc(m.copies, func(id string, _ *Schema) bool { return !wanted(id) })
	m.unsaved = m.unsaved || len(m.copies) < before
}
