package tuple

import "iter"

// A tuple is in up to four rings, each oldest first: of all tuples, of those with its types, and of those that also
// share its first field, and its first two.
const (
	keyFields = 2
	levels    = 2 + keyFields
)

type entry struct {
	record record
	age    uint64 // lower is older
	links  [levels]struct{ prev, next *entry }
}

// bag is the content of one space.
type bag struct {
	oldest map[record]*entry // of each ring, by the prefix that its records share
}

// rings gives the level and the key of each ring that e belongs in.
func (e *entry) rings() iter.Seq2[int, record] {
	return func(yield func(int, record) bool) {
		r, rest := e.record, e.record.values()
		more := yield(0, "")
		for n := 0; more && n <= min(keyFields, r.arity()); n++ {
			more = yield(1+n, r[:len(r)-len(rest)])
			_, rest, _ = cutValue(rest)
		}
	}
}

// link adds a new entry as the youngest, or puts back the one that was unlinked last.
func (b *bag) link(e *entry) {
	for level, key := range e.rings() {
		l, oldest := &e.links[level], b.oldest[key]
		switch {
		case oldest == nil:
			l.prev, l.next = e, e
		case l.next == nil:
			l.prev, l.next = oldest.links[level].prev, oldest
		}
		l.prev.links[level].next, l.next.links[level].prev = e, e
		if oldest == nil || e.age < oldest.age {
			b.oldest[key] = e
		}
	}
}

// unlink leaves e's own links, which remember its place.
func (b *bag) unlink(e *entry) {
	for level, key := range e.rings() {
		l := e.links[level]
		l.prev.links[level].next, l.next.links[level].prev = l.next, l.prev
		if l.next == e {
			delete(b.oldest, key)
		} else if b.oldest[key] == e {
			// The key is cut from the heir's record, or it would keep e's alive.
			b.oldest[l.next.record[:len(key)]] = l.next
		}
	}
}

// matches gives the entries that match p, oldest first. The bag may be nil, and must not change meanwhile.
func (b *bag) matches(p pattern) iter.Seq[*entry] {
	return func(yield func(*entry) bool) {
		if b == nil {
			return
		}
		var key []byte
		level := 0
		if len(p) > 0 {
			key, level = p.appendKey(make([]byte, 0, 128), keyFields)
			level++
		}
		oldest := b.oldest[record(key)]
		for e := oldest; e != nil; {
			if p.agrees(e.record) && !yield(e) {
				return
			}
			if e = e.links[level].next; e == oldest {
				return
			}
		}
	}
}

func (b *bag) first(p pattern) *entry {
	for e := range b.matches(p) {
		return e
	}
	return nil
}
