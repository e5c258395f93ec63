package codec

import "bytes"

// Marshals tells whether encoding a T may call a user's marshaler, which can take any time.
func (c Coder[T]) Marshals() bool { return c.plan.root.mayMarshal(map[*node]bool{}) }

func (n *node) mayMarshal(seen map[*node]bool) bool {
	if n == nil || seen[n] {
		return false
	}
	if seen[n] = true; n.marshals() {
		return !n.trusted()
	}
	for _, f := range n.fields {
		if f.mayMarshal(seen) {
			return true
		}
	}
	return n.key.mayMarshal(seen) || n.elem.mayMarshal(seen)
}

// Any tells whether a field was lacking.
func (l Lacked) Any() bool { return len(l.routes) > 0 }

// Unframed returns the start of a state without what leads its value.
func Unframed(start []byte) []byte {
	return bytes.TrimPrefix(bytes.TrimPrefix(start, []byte(marker)), []byte(signature))
}

// blank tells whether the item that the head begins is false, zero or empty.
func (h head) blank() bool {
	return h.first == itemFalse ||
		h.n == 0 && h.major() != majorNegative && h.major() != majorTag && h.first&31 != indefinite
}
