package codec

import "time"

func (d *decoder) value(n *node, p addr) error {
	if n.kind == kindPointer || n.kind == kindCBOR || n.shadowed {
		return d.indirect(n, p)
	}
	h, err := d.head()
	if err != nil {
		return err
	}
	return d.after(h, n, p)
}

// indirect decodes the types for which a head must be seen before it is taken.
func (d *decoder) indirect(n *node, p addr) error {
	h, err := d.peekSigned()
	switch {
	case n.kind == kindPointer:
		if err != nil && h.first&31 != indefinite { // that is for the type pointed to to judge
			return err
		}
		if h.null() || h.isTag(tagPointer) {
			if d.pos += int(h.size); h.null() {
				return nil
			}
		}
		return d.value(n.elem, n.pointee(p))
	case n.shadowed && h.isTag(tagShadowed):
		d.pos += int(h.size)
		if h, err = d.head(); err != nil {
			return err
		}
		return d.after(h, n, p)
	}
	data, err := d.item()
	if err != nil {
		return err
	}
	return d.unmarshal(n, kindCBOR, p, data)
}

func (d *decoder) unmarshal(n *node, as kind, p addr, data []byte) error {
	err := n.unmarshal(as, p, data)
	if f := n.promoted; err == nil && f != nil && d.used != nil {
		d.used.note(f, f.in(p))
	}
	return err
}

// after decodes the value whose head was h.
func (d *decoder) after(h head, n *node, p addr) (err error) {
	switch major := h.major(); n.kind {
	case kindBool:
		if h.first == itemFalse || h.first == itemTrue {
			*at[bool](p) = h.first == itemTrue
			return nil
		}
	case kindInt, kindUint:
		if n.fits(h) {
			storeUint(p, n.size, uint64(h.int()))
			return nil
		}
	case kindString:
		if major == majorText {
			return d.string(h.n, at[string](p))
		}
	case kindBytes, kindSlice, kindByteArray, kindArray:
		if major == majorBytes && n.kind == kindBytes {
			*at[[]byte](p), err = d.own(h.n)
			return err
		}
		if major == majorArray {
			return d.nested(h, n, p)
		}
	case kindStruct, kindMap:
		if major == majorMap {
			return d.nested(h, n, p)
		}
	default:
	}
	return d.rare(h, n, p)
}

func (d *decoder) string(length uint64, s *string) error {
	if length > pieceSize {
		b, err := d.own(length)
		*s = asString(b)
		return err
	}
	b, err := d.take(length)
	*s = string(b)
	return err
}

func (d *decoder) rare(h head, n *node, p addr) (err error) {
	if h.idleTag() {
		for h.idleTag() {
			if h, err = d.head(); err != nil {
				return err
			}
		}
		return d.after(h, n, p)
	}
	var data []byte
	switch major := h.major(); {
	case h.null():
		return nil
	case major == majorBytes && n.readsBinary, major == majorText && n.kind == kindText:
		if data, err = d.own(h.n); err != nil {
			return err
		}
		if major == majorText {
			return d.unmarshal(n, kindText, p, data)
		}
		return d.unmarshal(n, kindBinary, p, data)
	case major == majorBytes && n.kind == kindByteArray:
		if h.n > uint64(n.length) && d.origin == signedState {
			return misfit(h, n.String())
		}
		return d.byteArray(h.n, bytesAt(p, n.length))
	case n.kind == kindFloat:
		if d.origin == signedState {
			if err := d.acceptLeaf(h, n); err != nil {
				return err
			}
		}
		return n.storeFloat(p, h)
	case n.kind == kindTime:
		return d.time(h, at[time.Time](p))
	case n.kind == kindAny:
		return d.dynamic(h, at[any](p))
	case n.kind == kindGate && h.first == itemTrue:
		n.pointee(p)
		return nil
	case n.plain != nil:
		return d.after(h, n.plain, p)
	}
	return d.number(n, p, h)
}

// byteArray drops what does not fit, as the release does.
func (d *decoder) byteArray(length uint64, array []byte) error {
	for len(array) > 0 && length > 0 {
		b, err := d.take(min(length, uint64(len(array)), pieceSize))
		if err != nil {
			return err
		}
		array, length = array[copy(array, b):], length-uint64(len(b))
	}
	return d.skipBytes(length)
}
