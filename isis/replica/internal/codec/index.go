package codec

import (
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
	// Entries point to pairs if paired is set, and otherwise to keys whose elements lie gap bytes further on.
	pairs   []pair
	paired  bool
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
	// The runtime keeps an element next to its key, unless either is large.
	const maxInline = 128
	align := uintptr(n.elem.typ.Align())
	x.gap = (n.key.size + align - 1) / align * align
	x.paired = x.encoded || !inPlace || n.key.size > maxInline || n.elem.size > maxInline
	return x
}

func (x *index) release() {
	if cap(x.entries) <= 4*largeMap {
		x.empty()
		*x = index{entries: x.entries, pairs: x.pairs}
		indexes.Put(x)
	}
}

func (x *index) empty() {
	clear(x.entries)
	clear(x.pairs)
	x.entries, x.pairs = x.entries[:0], x.pairs[:0]
}

func (x *index) addresses(e entry) (key, elem addr) {
	if x.paired {
		return at[pair](e.at).key, at[pair](e.at).elem
	}
	return e.at, plus(e.at, x.gap)
}

// text returns the bytes by which a key that is no integer is sorted.
func (x *index) text(e entry) string {
	if x.encoded {
		return at[pair](e.at).text
	}
	key, _ := x.addresses(e)
	return x.n.key.asText(key)
}

// asText returns a string or an array of bytes.
func (n *node) asText(p addr) string {
	if n.kind == kindString {
		return *at[string](p)
	}
	return asString(bytesAt(p, n.length))
}

// asRank returns a number that sorts as an integer does.
func (n *node) asRank(p addr) uint64 {
	if n.kind == kindInt {
		return uint64(loadInt(p, n.size)) ^ 1<<63
	}
	return loadUint(p, n.size)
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
