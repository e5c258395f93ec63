package codec

import (
	"errors"
	"math"
	"slices"
)

// A Shape is the structure of a type without Go: stored names, kinds, widths and recursion. Marshalers are opaque. The
// zero Shape accepts nothing.
//
// It is encoded as an array of types, the root first. A type is an array of its kind, its flags, its width in bytes or
// its length, an array of the numbers of its key and element types, and a map from its fields' keys to their types'
// numbers. Later releases may add kinds, flags, and items at the end of a type.
type Shape struct {
	root    *node
	encoded string
}

const (
	flagReadsBinary = 1 << iota
	flagShadowed
	knownFlags = 1<<iota - 1
)

var errShape = errors.New("the shape of a type is malformed")

// Shape returns the shape of T.
func (c Coder[T]) Shape() Shape { return c.plan.shape() }

// Encode gives equal bytes for types of equal structure, whatever their names and the order of their fields.
func (s Shape) Encode() []byte { return []byte(s.encoded) }

// inner returns the key and element types that belong to n's shape.
func (n *node) inner() []*node {
	switch n.kind {
	case kindMap:
		return []*node{n.key, n.elem}
	case kindSlice, kindArray, kindPointer:
		return []*node{n.elem}
	default:
		return nil
	}
}

// reachable lists the nodes from root on, breadth first, and only the first of each class.
func reachable[C comparable](root *node, class func(*node) C) []*node {
	nodes, listed := []*node{root}, map[C]bool{class(root): true}
	for i := 0; i < len(nodes); i++ {
		next := nodes[i].inner()
		for _, f := range nodes[i].fields {
			next = append(next, f.node)
		}
		for _, n := range next {
			if !listed[class(n)] {
				nodes, listed[class(n)] = append(nodes, n), true
			}
		}
	}
	return nodes
}

// shapeOf merges the types that no data could tell apart. It starts with all in one class, and splits classes until the
// members of each are described alike.
func shapeOf(root *node) Shape {
	all := reachable(root, func(n *node) *node { return n })
	classes := map[*node]int{}
	class := func(n *node) int { return classes[n] }
	for count := 1; ; {
		numbers, finer := map[string]int{}, map[*node]int{}
		for _, n := range all {
			description := string(n.describe(nil, class))
			if _, ok := numbers[description]; !ok {
				numbers[description] = len(numbers)
			}
			finer[n] = numbers[description]
		}
		if classes = finer; len(numbers) == count {
			break
		}
		count = len(numbers)
	}
	nodes, numbers := reachable(root, class), map[int]int{}
	for i, n := range nodes {
		numbers[class(n)] = i
	}
	b := appendHead(nil, majorArray, uint64(len(nodes)))
	for _, n := range nodes {
		b = n.describe(b, func(n *node) int { return numbers[class(n)] })
	}
	s, err := ParseShape(b)
	if err != nil {
		panic(err)
	}
	return s
}

func (n *node) describe(b []byte, number func(*node) int) []byte {
	flags, extent := 0, n.length
	if n.readsBinary {
		flags |= flagReadsBinary
	}
	if n.shadowed {
		flags |= flagShadowed
	}
	if kindInt <= n.kind && n.kind <= kindComplex {
		extent = int(n.size)
	}
	b = appendInt(appendInt(appendInt(append(b, majorArray|5), int64(n.kind)), int64(flags)), int64(extent))
	b = appendHead(b, majorArray, uint64(len(n.inner())))
	for _, inner := range n.inner() {
		b = appendInt(b, int64(number(inner)))
	}
	b = appendHead(b, majorMap, uint64(len(n.fields)))
	for _, f := range n.fields {
		b = appendInt(append(b, f.label...), int64(number(f.node)))
	}
	return b
}

// ParseShape reads what Encode wrote, in this release or another.
func ParseShape(data []byte) (Shape, error) {
	const leastType = 6 // bytes
	p := shapeParser{decoder: decoder{buf: data}}
	p.nodes = make([]node, p.number(majorArray, len(data)/leastType))
	for i := 0; i < len(p.nodes) && !p.bad; i++ {
		p.node(&p.nodes[i])
	}
	if p.bad || len(p.nodes) == 0 || p.pos < len(data) {
		return Shape{}, errShape
	}
	const maxPointers = 100 // in a row; a cycle of them would never reach any data
	for i := range p.nodes {
		for n, pointers := &p.nodes[i], 0; n.kind == kindPointer; n, pointers = n.elem, pointers+1 {
			if pointers == maxPointers {
				n.kind = kindUnknown
				break
			}
		}
	}
	return Shape{&p.nodes[0], string(data)}, nil
}

type shapeParser struct {
	decoder
	nodes []node
	bad   bool
}

// number reads a head. It returns 0 once anything has been wrong.
func (p *shapeParser) number(major byte, most int) int {
	h, err := p.head()
	if p.bad = p.bad || err != nil || h.major() != major || h.n > uint64(most); p.bad {
		return 0
	}
	return int(h.n)
}

func (p *shapeParser) reference() *node { return &p.nodes[p.number(majorUint, len(p.nodes)-1)] }

func (p *shapeParser) node(n *node) {
	items := p.number(majorArray, len(p.buf))
	n.kind = kind(min(p.number(majorUint, math.MaxInt), int(kindUnknown)))
	flags := p.number(majorUint, math.MaxInt)
	n.length = p.number(majorUint, math.MaxInt)
	if flags&^knownFlags != 0 {
		n.kind = kindUnknown
	} else {
		n.readsBinary, n.shadowed = flags&flagReadsBinary != 0, flags&flagShadowed != 0
	}
	inner := p.number(majorArray, len(p.buf))
	for i := 0; i < inner && !p.bad; i++ {
		n.key, n.elem = n.elem, p.reference()
	}
	if count := p.number(majorMap, len(p.buf)); count > 0 {
		n.byKey = map[string]*field{}
		for i := 0; i < count && !p.bad; i++ {
			label, _, err := p.label(nil)
			p.bad = err != nil
			f := &field{label: string(label), node: p.reference()}
			n.fields, n.byKey[f.label] = append(n.fields, f), f
		}
	}
	for i := 5; i < items && !p.bad; i++ {
		_, err := p.skip()
		p.bad = err != nil
	}
	if widths := widths[n.kind]; widths != nil {
		if n.size = uintptr(n.length); !slices.Contains(widths, n.length) {
			n.kind = kindUnknown
		}
	}
	p.bad = p.bad || items < 5 || n.kind != kindUnknown && inner != len(n.inner())
}

var widths = map[kind][]int{kindInt: {1, 2, 4, 8}, kindUint: {1, 2, 4, 8}, kindFloat: {4, 8}, kindComplex: {8, 16}}
