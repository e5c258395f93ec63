package codec

import (
	"cmp"
	"encoding"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/fxamacker/cbor/v2"
)

// A field belongs to a struct, or to one that the struct embeds.
type field struct {
	*node
	label  string  // the encoded key
	offset uintptr // from what the gate points to, or else from the struct
	gate   *field  // the innermost embedded pointer on the way to it
	behind []*field
	id     int // among all the fields of the Coder
	index  int // in its struct's fields; -1 if it is only read
	goName string

	hidden, omitEmpty, omitZero bool
}

// in returns f's address in the struct at p, or nil if p or a gate is nil.
func (f *field) in(p addr) addr {
	if f.gate != nil {
		if p = f.gate.in(p); p != nil {
			p = *at[addr](p)
		}
	}
	if p == nil {
		return nil
	}
	return plus(p, f.offset)
}

// reach is like in, but makes what the gates point to.
func (f *field) reach(p addr) addr {
	if f.gate != nil {
		p = f.gate.pointee(f.gate.reach(p))
	}
	return plus(p, f.offset)
}

// storedName is how a key appears in a path.
func storedName(label string) string {
	label = strings.TrimPrefix(label, hiddenKey)
	h := parseHead(asBytes(label))
	if h.integer() {
		return strconv.FormatInt(h.int(), 10)
	}
	return label[h.size:]
}

// An embedding is a struct whose fields are flattened into another's.
type embedding struct {
	within []reflect.Type // itself last
	prefix string
	offset uintptr
	gate   *field
	lost   bool // the release does not look into it
	opaque bool // it encodes itself, and the fields that the release flattened are only read
}

// A candidate is a field that may yet lose its key to another.
type candidate struct {
	*field
	depth                    int
	tagged, embedded, opaque bool
}

// planFields goes through the embedded structs level by level, as the release does.
func (pl *planner) planFields(n *node) {
	var all []candidate
	visited := map[reflect.Type]bool{}
	for level := []embedding{{within: []reflect.Type{n.typ}}}; len(level) > 0; {
		count := map[reflect.Type]int{}
		for _, e := range level {
			if !e.lost {
				count[e.typ()]++
			}
		}
		var next []embedding
		for _, e := range level {
			if e.lost = e.lost || count[e.typ()] > 1 || visited[e.typ()]; !e.lost {
				visited[e.typ()] = true
			}
			for f := range e.typ().Fields() {
				if !ignored(f) && (!private(f) || !e.opaque && hasBinary(e.typ()) && !ownsBinary(e.typ())) {
					all, next = pl.planField(e, f, all, next)
				}
			}
		}
		level = next
	}
	hideLosers(all)
	n.adopt(all)
}

func (e embedding) typ() reflect.Type { return e.within[len(e.within)-1] }

func (pl *planner) planField(
	e embedding, sf reflect.StructField, all []candidate, next []embedding,
) ([]candidate, []embedding) {
	tag := cmp.Or(sf.Tag.Get("cbor"), sf.Tag.Get("json"))
	options := strings.Split(tag, ",")
	name, options := options[0], options[1:]
	f := &field{
		label: string(appendText(nil, cmp.Or(name, sf.Name))), goName: e.prefix + sf.Name, id: pl.fields,
		offset: e.offset + sf.Offset, gate: e.gate, hidden: e.lost || tag == "-" || private(sf),
		omitEmpty: slices.Contains(options, "omitempty"), omitZero: slices.Contains(options, "omitzero"),
	}
	pl.fields++
	if i, err := strconv.ParseInt(name, 10, 64); err == nil && slices.Contains(options, "keyasint") {
		f.label = string(appendInt(nil, i))
	}
	c := candidate{f, len(e.within), tag != "", sf.Anonymous, e.opaque}
	t := sf.Type
	if t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	if sf.Anonymous && t.Kind() == reflect.Struct && name == "" {
		f.hidden = true
		whole := slices.Contains(e.within, t) || staysWhole(t, e.within[0])
		if !slices.Contains(e.within, t) {
			inner := embedding{append(slices.Clip(e.within), t), f.goName + ".", f.offset, e.gate, e.lost, e.opaque || whole}
			if t != sf.Type {
				gate := *f
				gate.node = &node{kind: kindGate, typ: sf.Type, size: sf.Type.Size(), elem: &node{typ: t}}
				inner.offset, inner.gate = 0, &gate
				all = append(all, candidate{field: &gate, opaque: inner.opaque})
			}
			next = append(next, inner)
		}
		if !whole {
			return all, next
		}
	}
	f.node = pl.node(sf.Type)
	return append(all, c), next
}

// staysWhole tells whether the embedded struct t is one field of outer. A marshaler is flattened after all where the
// release did that and lost nothing: its methods are not promoted, and its fields are exported.
func staysWhole(t, outer reflect.Type) bool {
	if selfKind(t) == kindRefused {
		return checker{}.check(t) != nil
	}
	return has[encoding.BinaryMarshaler](outer) || has[cbor.Unmarshaler](outer) || checker{}.parts(t) != nil
}

// hideLosers leaves a key to the shallowest field that has it, or else to the only tagged one of those, or to none.
func hideLosers(all []candidate) {
	rivals := map[string][]candidate{}
	for _, c := range all {
		if !c.hidden {
			rivals[c.label] = append(rivals[c.label], c)
		}
	}
	for _, group := range rivals {
		for _, c := range group {
			c.hidden = slices.ContainsFunc(group, func(other candidate) bool {
				return other.field != c.field && (other.depth < c.depth || other.depth == c.depth && (other.tagged || !c.tagged))
			})
		}
	}
}

// adopt takes the fields, shallow ones first.
func (n *node) adopt(all []candidate) {
	n.byKey = map[string]*field{}
	promotion := n.methodDepth(n.typ)
	for _, c := range all {
		f := c.field
		if f.index = -1; c.opaque {
			if !f.hidden {
				n.byKey[f.label] = f
			}
			continue
		}
		if f.hidden {
			f.label = string(appendText([]byte(hiddenKey), f.goName))
		}
		n.byKey[f.label], n.fields = f, append(n.fields, f)
		if f.kind == kindGate {
			n.gates = append(n.gates, f)
		}
		if f.gate != nil {
			f.gate.behind = append(f.gate.behind, f)
		}
		if c.embedded && promotion >= c.depth && n.methodDepth(f.typ) == promotion-c.depth {
			n.promoted = f
		}
	}
	slices.SortFunc(n.fields, func(a, b *field) int { return strings.Compare(a.label, b.label) })
	for i, f := range n.fields {
		f.index = i
	}
}
