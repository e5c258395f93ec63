package codec

import (
	"errors"
	"io"
	"reflect"
	"slices"
	"strings"
)

func (e *encoder) entries(n *node, p addr) error {
	m := n.reflected(p)
	if err := e.expect(2 * m.Len()); err != nil {
		return err
	}
	if e.head(majorMap, m.Len()); m.Len() == 0 {
		return nil
	}
	x := newIndex(n)
	defer x.release()
	if e.unsorted {
		return e.measure(x, m, false)
	}
	if e.limit > 0 && m.Len() > largeMap {
		trial := *e
		trial.buf, trial.sent, trial.to, trial.unsorted = nil, e.size(), io.Discard, true
		if err := trial.measure(x, m, true); errors.Is(err, ErrTooLarge) {
			return err
		}
	}
	if err := e.sort(x, m); err != nil {
		return err
	}
	for i := range x.entries {
		if i%batch == 0 && len(x.entries) > largeMap {
			x.prefetch(i)
		}
		key, elem := x.addresses(x.entries[i])
		var err error
		if x.encoded {
			err = e.raw(x.text(x.entries[i]))
		} else {
			err = e.value(n.key, key)
		}
		if err == nil {
			err = e.value(n.elem, elem)
		}
		if err != nil {
			return underKey(n.key, key, err)
		}
		if err := e.spill(); err != nil {
			return err
		}
	}
	return nil
}

// measure writes the entries in any order, to learn without sorting them whether they exceed the limit. If it may
// guess, it stops when the first of them promise to stay well within it.
func (e *encoder) measure(x *index, m reflect.Value, guess bool) error {
	const sample = 256
	start := e.size()
	x.cursor.Reset(m)
	for i := 0; x.cursor.Next(); i++ {
		if guess && i == sample && start+2*(e.size()-start)/sample*int64(m.Len()) < e.limit {
			return nil
		}
		key, elem := x.cursor.entry(x.n)
		if err := e.value(x.n.key, key); err != nil {
			return err
		}
		if err := e.value(x.n.elem, elem); err != nil {
			return err
		}
		if err := e.spill(); err != nil {
			return err
		}
	}
	return e.expect(0)
}

func (e *encoder) sort(x *index, m reflect.Value) error {
	x.gather(m)
	if !x.encoded {
		x.sort()
		return nil
	}
	var store []byte
	for i := range x.pairs {
		if cap(store)-len(store) < 64 { // rather than grow, which would leave the earlier keys in a copy
			store = make([]byte, 0, min(64*(len(x.pairs)-i), pieceSize))
		}
		var err error
		if store, err = e.aside(store[len(store):], x.n.key, x.pairs[i].key); err != nil {
			return under(stepKey, err)
		}
		x.pairs[i].text = asString(store)
	}
	x.sort()
	for rest := x.entries; len(rest) > 0; {
		alike := 1
		for alike < len(rest) && x.text(rest[alike]) == x.text(rest[0]) {
			alike++
		}
		if alike > 1 {
			if err := e.breakTie(x, rest[:alike]); err != nil {
				return err
			}
		}
		rest = rest[alike:]
	}
	return nil
}

// aside appends a value to b, and not to the output.
func (e *encoder) aside(b []byte, n *node, p addr) ([]byte, error) {
	buf, to := e.buf, e.to
	e.buf, e.to = b, nil
	err := e.value(n, p)
	b, e.buf, e.to = e.buf, buf, to
	return b, err
}

// breakTie orders entries whose keys are encoded alike by their elements. Such keys must be apart again once decoded,
// as pointers and NaNs are.
func (e *encoder) breakTie(x *index, tied []entry) error {
	n, text := x.n, x.text(tied[0])
	if e.purpose != forDigest {
		a, b := n.key.allocate(), n.key.allocate()
		if (&decoder{buf: asBytes(text)}).value(n.key, a) == nil && (&decoder{buf: asBytes(text)}).value(n.key, b) == nil &&
			n.key.reflected(a).Comparable() && n.key.reflected(a).Equal(n.key.reflected(b)) {
			return underKey(n.key, a, errors.New("two keys of the map would arrive as this one"))
		}
	}
	elems := map[addr]string{}
	for _, t := range tied {
		key, elem := x.addresses(t)
		data, err := e.aside(nil, n.elem, elem)
		if err != nil {
			return underKey(n.key, key, err)
		}
		elems[t.at] = asString(data)
	}
	slices.SortFunc(tied, func(a, b entry) int { return strings.Compare(elems[a.at], elems[b.at]) })
	return nil
}
