package codec

import (
	"fmt"
	"reflect"
)

// fields decodes a struct. On the spine of a state it has a joint.
func (d *decoder) fields(count int, n *node, p addr, j *joint) error {
	next := 0
	for range count {
		f := d.expected(n, next)
		if f == nil {
			var err error
			if f, err = d.lookUp(n, j); err != nil {
				return err
			} else if f == nil {
				continue
			}
		}
		next = f.index + 1
		var q addr
		if f.gate == nil {
			q = plus(p, f.offset)
		} else {
			q = f.reach(p)
		}
		var err error
		if j == nil {
			err = d.value(f.node, q)
		} else {
			err = d.spineField(j, f, q)
		}
		if err != nil {
			return under("."+f.goName, err)
		}
		if d.used != nil && !d.used.seen[f.id] {
			d.used.note(f, q)
		}
	}
	if d.origin == releaseState && j == nil {
		n.makeOmittedMaps(p)
	}
	return nil
}

// expected takes the next key if it is that of a field at or soon after next, as it is when fields come in order.
func (d *decoder) expected(n *node, next int) *field {
	const lookAhead = 8
	ahead := d.buf[d.pos:]
	for i := range min(len(n.fields), lookAhead) {
		if i += next; i >= len(n.fields) {
			i -= len(n.fields)
		}
		f := n.fields[i]
		last := len(f.label) - 1
		if last < len(ahead) && ahead[last] == f.label[last] && string(ahead[:last]) == f.label[:last] {
			d.pos += len(f.label)
			return f
		}
	}
	return nil
}

// label reads a key, and appends it to b without its mark.
func (d *decoder) label(b []byte) (label []byte, unused bool, err error) {
	h, err := d.head()
	if err == nil && h.isTag(tagHidden) {
		b = append(b, hiddenKey...)
		h, err = d.head()
	}
	if err == nil && h.major() != majorText && !h.integer() {
		err = misfit(h, "the name of a field")
	}
	if err != nil {
		return nil, false, err
	}
	if b = appendHead(b, h.major(), h.n); h.major() == majorText {
		var name []byte
		name, err = d.take(h.n)
		b = append(b, name...)
	}
	return b, h.padded(), err
}

// lookUp reads a key. If the field is unknown and nothing is lost with it, it skips the value and returns nil.
func (d *decoder) lookUp(n *node, j *joint) (*field, error) {
	label, unused, err := d.label(make([]byte, 0, 64))
	if err != nil {
		return nil, err
	}
	if f := n.byKey[string(label)]; f != nil {
		return f, nil
	}
	// On the spine a field may also go once it is zero or empty, whatever Init makes: that is how a migration leaves it.
	// Off the spine, a null is there only to show that an embedded pointer is not nil.
	switch h, _ := d.peek(); {
	case unused && d.origin == signedState:
	case j != nil && (h.null() || h.blank()):
		j.drop(label, h)
	case d.origin == signedState && !h.null():
		return nil, unknown(string(label))
	}
	found, err := d.skip()
	if err == nil && found.set && d.origin != signedState {
		err = unknown(string(label))
	}
	return nil, err
}

func unknown(label string) error { return under(fmt.Sprintf(".%.200s", storedName(label)), errUnknown) }

// makeOmittedMaps makes the maps that the release left out of a struct for being empty. It left out nil ones too, but
// an operation that assigns to a nil map would panic each time that it is replayed.
func (n *node) makeOmittedMaps(p addr) {
	for _, f := range n.fields {
		if !f.omitEmpty || f.hidden {
			continue
		}
		switch q := f.in(p); {
		case q == nil:
		case f.kind == kindMap && f.zero(q):
			f.reflected(q).Set(reflect.MakeMap(f.typ))
		case f.kind == kindStruct && f.promoted == nil:
			f.makeOmittedMaps(q)
		}
	}
}
