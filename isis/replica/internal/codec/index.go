package codec

import (
	"reflect"
	"slices"
	"sync"
)

const (
	// largeMap is the length above which a map is not expected to be in the processor's cache.
	largeMap = 1 << 12
	// batch is how many entries are fetched into that cache together.
	batch = 32
)

// An index puts the entries of a map in order. For keys that are strings, integers or arrays of bytes it takes 16 bytes
// an entry.
type index struct {
	n       *node
	cursor  cursor
	entries []entry
	// pairs is empty if every element lies at the same gap after its key. Entries then point to the keys themselves.
	pairs   []pair
	gap     uintptr
	encoded bool // the keys are sorted by their encoding
	fetched byte // keeps the loads of prefetch from being optimized away
}

type entry struct {
	rank uint64 // an integer key, or eight bytes of another
	at   addr
}

type pair struct {
	key, elem addr
	text      string // the encoded key
}

var indexes = sync.Pool{New: func() any { return new(index) }}

func newIndex(n *node) *index {
	x, k := indexes.Get().(*index), n.key.kind
	x.n, x.encoded = n, k != kindString && k != kindInt && k != kindUint && k != kindByteArray
	return x
}

func (x *index) release() {
	if cap(x.entries) <= 4*largeMap {
		clear(x.entries)
		clear(x.pairs)
		*x = index{entries: x.entries[:0], pairs: x.pairs[:0]}
		indexes.Put(x)
	}
}

func (x *index) gather(m reflect.Value) {
	x.entries = slices.Grow(x.entries, m.Len())
	if !x.encoded && x.gatherKeys(m) {
		return
	}
	clear(x.entries)
	x.entries, x.pairs = x.entries[:0], slices.Grow(x.pairs, m.Len())
	for x.cursor.Reset(m); x.cursor.Next(); {
		key, elem := x.cursor.entry(x.n)
		x.pairs = append(x.pairs, pair{key: key, elem: elem})
	}
	for i := range x.pairs {
		x.entries = append(x.entries, entry{at: addr(&x.pairs[i])})
	}
}

// gatherKeys gives up unless each element directly follows its key. The runtime keeps large ones elsewhere.
func (x *index) gatherKeys(m reflect.Value) bool {
	const maxInline = 128
	if !inPlace || x.n.key.size > maxInline || x.n.elem.size > maxInline {
		return false
	}
	align := uintptr(x.n.elem.typ.Align())
	x.gap = (x.n.key.size + align - 1) / align * align
	for x.cursor.Reset(m); x.cursor.Next(); {
		key, elem := x.cursor.entry(x.n)
		if uintptr(elem)-uintptr(key) != x.gap {
			return false
		}
		x.entries = append(x.entries, entry{at: key})
	}
	return true
}

func (x *index) addresses(e entry) (key, elem addr) {
	if len(x.pairs) > 0 {
		return at[pair](e.at).key, at[pair](e.at).elem
	}
	return e.at, plus(e.at, x.gap)
}

// text returns the bytes by which a key that is no integer is sorted.
func (x *index) text(e entry) string {
	key, _ := x.addresses(e)
	switch {
	case x.encoded:
		return at[pair](e.at).text
	case x.n.key.kind == kindString:
		return *at[string](key)
	}
	return asString(bytesAt(key, x.n.key.length))
}

// prefetch touches a batch of entries. Sorted, they lie all over memory, and the processor waits for many loads at once
// only if they are close together in the code.
func (x *index) prefetch(from int) {
	var sum byte
	next := x.entries[from:min(from+batch, len(x.entries))]
	elem := x.n.elem
	for _, e := range next {
		if key, p := x.addresses(e); elem.size > 0 && x.n.key.size > 0 {
			sum += *at[byte](key) + *at[byte](plus(p, min(elem.size, 64)-1))
		}
	}
	touch := func(s string) {
		if s != "" {
			sum += s[0]
		}
	}
	for _, e := range next {
		key, p := x.addresses(e)
		if x.n.key.kind == kindString {
			touch(*at[string](key))
		}
		if elem.kind == kindString {
			touch(*at[string](p))
		}
		for _, f := range elem.fields {
			if f.kind == kindString && f.gate == nil {
				touch(*at[string](plus(p, f.offset)))
			}
		}
	}
	x.fetched = sum
}
