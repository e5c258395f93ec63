package codec

import "strings"

// LeftOut returns the path of a field of the spine that has something in state and nothing in clone, or "". Unlike a
// digest, it takes no time that depends on what the fields hold.
func (c Coder[T]) LeftOut(state, clone *T) string {
	return strings.TrimPrefix(new(joint).leftOut(c.plan.root, addr(state), addr(clone)), ".")
}

func (j *joint) leftOut(n *node, p, q addr) string {
	inner := j.enter("", n, nil)
	_, p = n.follow(p)
	if _, q = n.follow(q); inner == nil || p == nil || q == nil {
		return ""
	}
	for _, f := range inner.n.fields {
		if a, b := f.in(p), f.in(q); a == nil || b == nil {
			continue
		} else if f.holdsNothing(b) && !f.holdsNothing(a) {
			return "." + f.goName
		} else if path := inner.leftOut(f.node, a, b); path != "" {
			return "." + f.goName + path
		}
	}
	return ""
}

func (n *node) holdsNothing(p addr) bool {
	if n.kind == kindMap || n.kind == kindSlice || n.kind == kindBytes {
		return n.reflected(p).Len() == 0
	}
	return n.kind != kindStruct && n.zero(p)
}
