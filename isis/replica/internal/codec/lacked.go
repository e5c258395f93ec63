package codec

import (
	"maps"
	"slices"
)

// Lacked is how the spine of a stored state differed from the type that read it. The zero value says that it did not.
// It never changes once Read has returned.
type Lacked struct {
	routes map[string]bool // of the fields that the state did not have
	// dropped are the blank fields that the type does not have, encoded, by the route of their struct. They are written
	// again, or a version that has them would take them for new, and give them Init's values.
	dropped map[string][]string
}

// Any tells whether the state was without some field.
func (l Lacked) Any() bool { return len(l.routes) > 0 }

// Routes names those fields, for With.
func (l Lacked) Routes() []string { return slices.Sorted(maps.Keys(l.routes)) }

// With adds fields that an earlier state was without.
func (l Lacked) With(routes []string) Lacked {
	all := map[string]bool{}
	maps.Copy(all, l.routes)
	for _, route := range routes {
		all[route] = true
	}
	return Lacked{all, l.dropped}
}

// drop notes a field of the joint whose value is the head alone.
func (j *joint) drop(label []byte, value head) {
	field := string(label) + string([]byte{value.first}) + string(make([]byte, value.size-1))
	j.lacked.dropped[j.route] = append(j.lacked.dropped[j.route], field)
}
