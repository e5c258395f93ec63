package tuple

import (
	"encoding/binary"
	"errors"
	"maps"
	"slices"
	"strings"
)

// store is the spaces of a group or of a Private. The zero value is empty, and an empty space takes no room.
type store struct {
	bags  map[string]*bag
	bytes int
	added uint64

	frozen map[string][]record // takes the place of bags in a store from freeze
}

func (r record) cost() int { return len(r) + overhead }

func (s *store) add(space string, r record) *entry {
	s.added++
	e := &entry{record: r, age: s.added}
	s.link(space, e)
	return e
}

func (s *store) link(space string, e *entry) {
	b := s.bags[space]
	if b == nil {
		if s.bags == nil {
			s.bags = map[string]*bag{}
		}
		b = &bag{oldest: map[record]*entry{}}
		s.bags[space] = b
	}
	b.link(e)
	s.bytes += e.record.cost()
}

func (s *store) unlink(space string, e *entry) {
	b := s.bags[space]
	if b.unlink(e); len(b.oldest) == 0 {
		delete(s.bags, space)
	}
	s.bytes -= e.record.cost()
}

// freeze returns a copy that is fit only to be encoded. It shares the records, and has no index, which would take
// longer to build than the encoding does.
func (s *store) freeze() *store {
	if s.frozen != nil {
		return s
	}
	frozen := make(map[string][]record, len(s.bags))
	for space, b := range s.bags {
		var records []record
		for e := range b.matches(nil) {
			records = append(records, e.record)
		}
		frozen[space] = records
	}
	return &store{frozen: frozen}
}

const storeVersion = 1

var errStoreFormat = errors.New("tuple: the spaces are in an unknown format")

// MarshalBinary gives the version, then for each space its name, its records oldest first, and an empty record.
func (s *store) MarshalBinary() ([]byte, error) {
	buf, spaces := []byte{storeVersion}, s.freeze().frozen
	for _, space := range slices.Sorted(maps.Keys(spaces)) {
		buf = appendValue(buf, value(space))
		for _, r := range spaces[space] {
			buf = appendValue(buf, value(r))
		}
		buf = binary.AppendUvarint(buf, 0)
	}
	return buf, nil
}

func (s *store) UnmarshalBinary(data []byte) error {
	if *s = (store{}); len(data) == 0 || data[0] != storeVersion {
		return errStoreFormat
	}
	space := ""
	for rest := string(data[1:]); rest != "" || space != ""; {
		v, after, ok := cutValue(rest)
		// A clone, or one tuple would keep the whole snapshot alive.
		switch item := strings.Clone(string(v)); {
		case !ok:
			return errStoreFormat
		case space == "" || item == "":
			space = item
		case record(item).wellFormed():
			s.add(space, record(item))
		default:
			return errStoreFormat
		}
		rest = after
	}
	return nil
}
