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
	cuts, err := e.cuts(x, m)
	written := 0
	for i := 0; err == nil && i <= len(cuts); i++ {
		if err = e.gather(x, m, cuts, i); err == nil {
			err = e.sorted(x)
		}
		written += len(x.entries)
	}
	if err == nil && written != m.Len() {
		return errors.New("the keys of the map were not encoded the same way each time")
	}
	return err
}

// sorted writes the entries that are in the index.
func (e *encoder) sorted(x *index) error {
	n := x.n
	if x.sort(); x.encoded {
		if err := e.breakTies(x); err != nil {
			return err
		}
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

func (e *encoder) breakTies(x *index) error {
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
