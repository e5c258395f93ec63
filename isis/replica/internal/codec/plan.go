package codec

import (
	"encoding"
	"reflect"
	"slices"
	"sync"

	"github.com/fxamacker/cbor/v2"
)

// A kind is a way of encoding. Shapes hold these numbers, so they never change.
type kind uint8

const (
	kindRefused kind = iota // only its zero value can be encoded
	kindBool
	kindInt
	kindUint
	kindFloat
	kindComplex
	kindString
	kindBytes
	kindByteArray
	kindSlice
	kindArray
	kindMap
	kindStruct
	kindPointer
	kindGate // an embedded pointer, whose fields are those of the struct that embeds it
	kindAny
	kindTime
	kindBigInt
	kindBigRat
	kindBigFloat
	kindBinary
	kindText
	kindCBOR
	kindUnknown // in the Shape of a later release
)

// A node is the plan for one type. It does not change once planned. In a Shape it has no Go type.
type node struct {
	kind kind
	// readsBinary: bytes go to UnmarshalBinary, as in the release, whatever the kind.
	readsBinary bool
	// shadowed: the release gives every form to a promoted UnmarshalCBOR, so the type's own form needs a tag.
	shadowed bool
	// recurs is set for at least one type of every cycle of types.
	recurs bool
	// foreign: the release cannot decode a type of this kind.
	foreign bool

	// looseKeys: a key of the map may hold an interface, and in that a value that cannot be hashed.
	looseKeys bool
	// telltale is the offset of a word that is 0 only if the value is zero, or -1.
	telltale int8

	size      uintptr
	length    int // of an array
	key, elem *node
	typ       reflect.Type

	fields   []*field          // in the order of their keys
	byKey    map[string]*field // also has the fields that are only read
	gates    []*field          // outer ones first
	promoted *field            // whose marshaler the release took for the whole struct

	plain    *node         // a marshaler by its parts, for data from before it had the methods
	zeroForm func() []byte // what a marshaler makes of its zero value; nil if it fails
	refusal  error
}

// A planner makes the nodes of one Coder.
type planner struct {
	nodes  map[reflect.Type]*node
	open   map[*node]bool // being planned
	fields int            // how many have been numbered
}

func newPlanner() *planner { return &planner{nodes: map[reflect.Type]*node{}, open: map[*node]bool{}} }

func (pl *planner) node(t reflect.Type) *node {
	if n := pl.nodes[t]; n != nil {
		n.recurs = n.recurs || pl.open[n]
		return n
	}
	n := &node{typ: t, size: t.Size(), telltale: -1, refusal: checker{}.check(t)}
	pl.nodes[t] = n
	if n.refusal != nil {
		return n
	}
	pl.open[n] = true
	defer delete(pl.open, n)
	n.kind = selfKind(t)
	n.readsBinary = has[encoding.BinaryUnmarshaler](t) && builtIn[t] == kindRefused
	n.shadowed = has[cbor.Unmarshaler](t) && n.kind != kindCBOR
	switch n.kind {
	case kindRefused:
		pl.parts(n)
	case kindBinary:
		n.plain = &node{typ: t, size: n.size}
		pl.parts(n.plain)
	default:
		n.foreign = n.kind != kindTime && n.kind != kindCBOR
	}
	n.findTelltale()
	if n.marshals() {
		n.zeroForm = sync.OnceValue(n.marshalZero)
	}
	return n
}

func (pl *planner) parts(n *node) {
	switch t, k := n.typ, n.typ.Kind(); {
	case k == reflect.Bool:
		n.kind = kindBool
	case reflect.Int <= k && k <= reflect.Int64:
		n.kind = kindInt
	case reflect.Uint <= k && k <= reflect.Uintptr:
		n.kind, n.foreign = kindUint, k == reflect.Uintptr
	case k == reflect.Float32, k == reflect.Float64:
		n.kind = kindFloat
	case k == reflect.Complex64, k == reflect.Complex128:
		n.kind, n.foreign = kindComplex, true
	case k == reflect.String:
		n.kind = kindString
	case k == reflect.Interface:
		n.kind, n.foreign, n.recurs = kindAny, true, true
	case k == reflect.Pointer:
		n.kind = kindPointer
		n.elem = pl.node(t.Elem())
		n.recurs = n.recurs || n.elem.kind == kindPointer // the encoder goes through a row of pointers at once
	case k == reflect.Map:
		n.kind, n.looseKeys = kindMap, holdsInterface(t.Key())
		n.key, n.elem = pl.node(t.Key()), pl.node(t.Elem())
	case k == reflect.Struct:
		n.kind = kindStruct
		pl.planFields(n)
	case k == reflect.Slice, k == reflect.Array:
		list, bytes := kindSlice, kindBytes
		if k == reflect.Array {
			list, bytes, n.length = kindArray, kindByteArray, t.Len()
		}
		if n.kind = list; t.Elem().Kind() == reflect.Uint8 && !n.readsBinary {
			n.kind = bytes
		}
		n.elem = pl.node(t.Elem())
	}
}

func holdsInterface(t reflect.Type) bool {
	if t.Kind() == reflect.Struct {
		return slices.ContainsFunc(slices.Collect(t.Fields()), func(f reflect.StructField) bool {
			return holdsInterface(f.Type)
		})
	}
	return t.Kind() == reflect.Interface || t.Kind() == reflect.Array && holdsInterface(t.Elem())
}

func (n *node) marshals() bool {
	return n.kind == kindBinary || n.kind == kindText || n.kind == kindCBOR
}

// follow goes through n's pointers. The address that it returns is nil if p or one of them is.
func (n *node) follow(p addr) (*node, addr) {
	for ; n.kind == kindPointer; n = n.elem {
		if p != nil {
			p = *at[addr](p)
		}
	}
	return n, p
}

// pointee returns what the pointer at p points to, after making it if need be.
func (n *node) pointee(p addr) addr {
	if *at[addr](p) == nil {
		*at[addr](p) = n.elem.allocate()
	}
	return *at[addr](p)
}
