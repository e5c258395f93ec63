package codec

import "strings"

// Covers tells whether s accepts every value of other. It is false when in doubt.
func (s Shape) Covers(other Shape) bool {
	if s.root == nil || other.root == nil {
		return false
	}
	const maxPairs = 1 << 18 // two hostile shapes could make the product of their sizes
	type pair struct{ wide, narrow *node }
	queue := []pair{{s.root, other.root}}
	queued := map[pair]bool{queue[0]: true}
	add := func(wide, narrow *node) {
		if p := (pair{wide, narrow}); !queued[p] {
			queue, queued[p] = append(queue, p), true
		}
	}
	for ; len(queue) > 0; queue = queue[1:] {
		wide, narrow := queue[0].wide, queue[0].narrow
		if !wide.holds(narrow) || len(queued) > maxPairs {
			return false
		}
		for i, inner := range narrow.inner() {
			add(wide.inner()[i], inner)
		}
		for _, f := range narrow.fields {
			match := wide.byKey[f.label]
			if match == nil {
				return false
			}
			add(match.node, f.node)
		}
	}
	return true
}

// holds is Covers without regard to the types within.
func (n *node) holds(other *node) bool {
	switch {
	case n.kind == kindUnknown, n.shadowed != other.shadowed, n.readsBinary != other.readsBinary:
		return false
	case n.kind == kindInt && other.kind == kindUint:
		return n.size > other.size
	}
	return n.kind == other.kind && n.size >= other.size && n.length >= other.length
}

// Has tells whether s has a field at a path that Usage.Paths gave, perhaps for another version of the type.
func (s Shape) Has(path string) bool {
	if s.root == nil {
		return false
	}
	// A stored name may hold dots and brackets, so a path can be read in several ways.
	type reading struct {
		n    *node
		rest string
	}
	queue, tried := []reading{{s.root, "." + path}, {s.root, path}}, map[reading]bool{}
	for ; len(queue) > 0; queue = queue[1:] {
		r := queue[0]
		if r.rest == "" {
			return true
		}
		if tried[r] {
			continue
		}
		tried[r] = true
		step := func(step string, inner *node) {
			if rest, ok := strings.CutPrefix(r.rest, step); ok && inner != nil {
				queue = append(queue, reading{inner, rest})
			}
		}
		n, _ := r.n.follow(nil)
		step(stepElem, n.elem)
		step(stepKey, n.key)
		for _, f := range n.fields {
			step("."+storedName(f.label), f.node)
		}
	}
	return false
}
