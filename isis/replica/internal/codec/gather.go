package codec

import (
	"cmp"
	"reflect"
	"slices"
	"strings"
)

// hugeMap is the length above which an index must be small beside its map. A map of small entries is then written in a
// few passes, each over one range of keys. The bytes are the same.
const hugeMap = 1 << 16

// A position is where a key sorts: by rank if it is an integer, and otherwise by text.
type position struct {
	rank uint64
	text string
}

func (a position) compare(b position) int {
	if a.rank != b.rank {
		return cmp.Compare(a.rank, b.rank)
	}
	return strings.Compare(a.text, b.text)
}

// position appends to store, which must be empty, if the key has to be encoded.
func (e *encoder) position(x *index, key addr, store *[]byte) (_ position, err error) {
	switch n := x.n.key; {
	case x.encoded:
		if *store, err = e.aside(*store, n, key); err != nil {
			return position{}, under(stepKey, err)
		}
		return position{text: asString(*store)}, nil
	case n.kind == kindInt, n.kind == kindUint:
		return position{rank: n.asRank(key)}, nil
	default:
		return position{text: n.asText(key)}, nil
	}
}

// cuts returns the positions at which one pass ends and the next begins. Maps are walked in a random order, so the
// first keys are a fair sample.
func (e *encoder) cuts(x *index, m reflect.Value) ([]position, error) {
	const sampled, maxPasses = 2048, 4
	cost, size := uintptr(16), x.n.key.size+x.n.elem.size+1
	if x.paired {
		cost = 64
	}
	if x.n.key.kind == kindString {
		size += 16
	}
	passes := int(min((2*cost+size-1)/size, maxPasses))
	if m.Len() <= hugeMap || passes == 1 {
		return nil, nil
	}
	sample := make([]position, sampled)
	x.cursor.Reset(m)
	for i := 0; i < sampled && x.cursor.Next(); i++ {
		key, _ := x.cursor.entry(x.n)
		var err error
		if sample[i], err = e.position(x, key, new([]byte)); err != nil {
			return nil, err
		}
	}
	slices.SortFunc(sample, position.compare)
	cuts := make([]position, passes-1)
	for i := range cuts {
		cuts[i] = sample[(i+1)*sampled/passes]
	}
	return cuts, nil
}

// gather fills the index with the entries of one pass.
func (e *encoder) gather(x *index, m reflect.Value, cuts []position, pass int) error {
	room := m.Len()
	if len(cuts) > 0 {
		room = room/(len(cuts)+1) + room/20
	}
	x.empty()
	if x.entries = slices.Grow(x.entries, room); x.paired {
		x.pairs = slices.Grow(x.pairs, room)
	}
	var store []byte
	for x.cursor.Reset(m); x.cursor.Next(); {
		key, elem := x.cursor.entry(x.n)
		if x.encoded && cap(store) < 64 { // rather than grow, which would leave the earlier keys in a copy
			store = make([]byte, 0, min(64*m.Len(), pieceSize))
		}
		if x.encoded || len(cuts) > 0 {
			here, err := e.position(x, key, &store)
			if err != nil {
				return err
			}
			if pass > 0 && here.compare(cuts[pass-1]) < 0 || pass < len(cuts) && here.compare(cuts[pass]) >= 0 {
				store = store[:0]
				continue
			}
		}
		switch {
		case x.paired:
			x.pairs, store = append(x.pairs, pair{key, elem, asString(store)}), store[len(store):]
		case uintptr(elem)-uintptr(key) == x.gap:
			x.entries = append(x.entries, entry{at: key})
		default:
			x.paired = true
			return e.gather(x, m, cuts, pass)
		}
	}
	for i := range x.pairs {
		x.entries = append(x.entries, entry{at: addr(&x.pairs[i])})
	}
	return nil
}
