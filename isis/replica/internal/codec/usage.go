package codec

import (
	"slices"
	"strings"
)

// The steps of a path into any element of a slice, array or map, and into any key of a map.
const (
	stepElem = "[]"
	stepKey  = "[key]"
)

// Usage records which struct fields one Coder has decoded to something other than zero. The zero value is ready. It is
// not safe for concurrent use.
type Usage struct {
	root *node
	seen []bool // by the fields' ids
	grew bool
}

func (u *Usage) note(f *field, p addr) {
	if !u.seen[f.id] && f.index >= 0 && f.kind != kindGate && !f.zero(p) {
		u.seen[f.id], u.grew = true, true
	}
}

// Grew tells whether a field has been noted since the last call.
func (u *Usage) Grew() bool {
	grew := u.grew
	u.grew = false
	return grew
}

// Paths returns one path of stored names, such as "Items[].Color", for each field of each struct type that has been
// noted, in order. A path is the shortest that leads through fields that have been noted too.
func (u *Usage) Paths() []string {
	type stop struct {
		n    *node
		path string
	}
	var paths []string
	visited := map[*node]bool{nil: true}
	for queue := []stop{{u.root, ""}}; len(queue) > 0; queue = queue[1:] {
		n, path := queue[0].n, queue[0].path
		for n != nil && n.kind == kindPointer {
			n = n.elem
		}
		if visited[n] {
			continue
		}
		visited[n] = true
		queue = append(queue, stop{n.elem, path + stepElem}, stop{n.key, path + stepKey})
		for _, f := range n.fields {
			if u.seen[f.id] {
				inner := path + "." + storedName(f.label)
				paths, queue = append(paths, strings.TrimPrefix(inner, ".")), append(queue, stop{f.node, inner})
			}
		}
	}
	slices.Sort(paths)
	return slices.Compact(paths)
}
