package codec

import (
	"math/bits"
	"slices"
)

// plainStruct is intricateStruct for the structs that need none of its care.
func (e *encoder) plainStruct(n *node, p addr) error {
	var set uint64
	for i, f := range n.fields {
		q := plus(p, f.offset)
		if f.telltale >= 0 && *at[uintptr](plus(q, uintptr(f.telltale))) != 0 || f.telltale < 0 && !f.zero(q) {
			set |= 1 << (i & 63)
		}
	}
	e.head(majorMap, bits.OnesCount64(set))
	for ; set != 0; set &= set - 1 {
		f := n.fields[bits.TrailingZeros64(set)]
		if f.hidden {
			if err := e.hidden(f); err != nil {
				return err
			}
		}
		e.buf = append(e.buf, f.label...)
		var err error
		switch q := plus(p, f.offset); f.kind { // the commonest kinds skip two calls
		case kindString:
			err = e.string(majorText, *at[string](q))
		case kindBytes:
			err = e.string(majorBytes, asString(*at[[]byte](q)))
		case kindInt:
			e.buf = appendInt(e.buf, loadInt(q, f.size))
		default:
			err = e.value(f.node, q)
		}
		if err != nil {
			return under("."+f.goName, err)
		}
	}
	return e.spill()
}

func (e *encoder) hidden(f *field) error {
	if err := e.extend("it drops this field"); err != nil {
		return under("."+f.goName, err)
	}
	return nil
}

// A member is a field that is to be written. Its address is nil if it is to be null.
type member struct {
	*field
	p addr
}

func (e *encoder) intricateStruct(n *node, p addr) error {
	members := make([]member, 0, 8)
	for _, f := range n.fields {
		q := f.in(p)
		switch {
		case q == nil:
		case e.purpose == forDigest:
			if !f.blank(q) {
				members = append(members, member{f, q})
			}
		case !f.zero(q):
			if f.kind != kindGate || f.bare(p) && !slices.ContainsFunc(f.behind, (*field).witness) {
				members = append(members, member{f, q})
			}
		case f.gate != nil && f.witness() && f.gate.bare(p):
			members = append(members, member{f, nil})
		}
	}
	if len(members) == 0 || len(members) == 1 && members[0].field == n.promoted {
		if done, err := e.asPromoted(n, p); done || err != nil {
			return err
		}
	}
	if err := e.openStruct(n, len(members)); err != nil {
		return err
	}
	for _, m := range members {
		if m.hidden {
			if err := e.hidden(m.field); err != nil {
				return err
			}
		}
		if e.buf = append(e.buf, m.label...); m.p == nil {
			e.buf = append(e.buf, itemNull)
		} else if err := e.value(m.node, m.p); err != nil {
			return under("."+m.goName, err)
		}
		if err := e.spill(); err != nil {
			return err
		}
	}
	return nil
}

func (e *encoder) openStruct(n *node, count int) error {
	if err := e.unshadow(n); err != nil {
		return err
	}
	e.head(majorMap, count)
	return nil
}

// bare tells whether every field behind the gate f, which is not nil, is zero.
func (f *field) bare(p addr) bool {
	return !slices.ContainsFunc(f.behind, func(b *field) bool { return !b.zero(b.in(p)) })
}

// witness tells whether a null for f would show the release that f's gate is not nil, and do nothing else.
func (f *field) witness() bool { return !f.hidden && f.kind != kindCBOR && !f.shadowed }
