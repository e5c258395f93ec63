package codec

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"
)

// A Part is the digest of one leaf of the spine. Replicas compare the parts whose paths they both have.
type Part struct {
	// Path is made of stored names, a hidden field's in parentheses. It is empty for a state that is no struct. Whether
	// a pointer on the spine is nil is a part of its own, whose path ends in "*". A path that begins with "#" stands for
	// several leaves.
	Path string
	Sum  [16]byte
	// Marshaled says that a user's marshaler was called for the leaf, and Unstable that it gave different bytes when it
	// was called again.
	Marshaled, Unstable bool
}

const (
	maxParts = 256
	// A leaf with a user's marshaler is digested again minRepeats times, and up to maxRepeats while the repeats of all
	// leaves stay within repeatBytes.
	minRepeats, maxRepeats, repeatBytes = 2, 64, 256 << 10
)

// Digest returns at most 256 parts, in the order of their paths. Zero fields off the spine do not count, and times
// count by their instant and offset. If limit is positive and the leaves' encodings exceed it, it returns ErrTooLarge.
func (c Coder[T]) Digest(state *T, limit int64) ([]Part, error) {
	return c.plan.digest(addr(state), limit)
}

type leaf struct {
	Part
	place
	size int64
}

type digester struct {
	encoder
	leaves []leaf
}

func (pl *plan) digest(state addr, limit int64) ([]Part, error) {
	g := &digester{encoder: encoder{purpose: forDigest, limit: max(limit, 0)}}
	if err := g.spine((&joint{}).enter("", pl.root, nil), "", pl.root, state); errors.Is(err, ErrTooLarge) {
		return nil, ErrTooLarge
	} else if err != nil {
		return nil, err
	}
	g.repeat()
	parts := make([]Part, len(g.leaves))
	for i, l := range g.leaves {
		parts[i] = l.Part
		parts[i].Path = strings.TrimPrefix(l.Path, ".")
	}
	return bound(parts), nil
}

func (g *digester) spine(j *joint, path string, n *node, p addr) error {
	if j == nil && n.kind != kindGate {
		return g.leaf(path, n, p)
	}
	if n.kind != kindStruct {
		presence := Part{Path: path + "*"}
		for ; n.kind == kindPointer && !n.zero(p); n, p = n.elem, *at[addr](p) {
			presence.Sum[0]++
		}
		if n.kind == kindGate && !n.zero(p) {
			presence.Sum[0]++
		}
		if g.leaves = append(g.leaves, leaf{Part: presence}); n.kind != kindStruct {
			return nil
		}
	}
	for _, f := range n.fields {
		if q := f.in(p); q != nil {
			if f.omittedMap(q) {
				q = f.allocate()
			}
			if err := g.spine(j.enter("", f.node, nil), path+"."+f.partName(), f.node, q); err != nil {
				return under("."+f.goName, err)
			}
		}
	}
	return nil
}

// partName is the stored name, in a form that no other field's can take.
func (f *field) partName() string {
	name := storedName(f.label)
	ordinary := !strings.ContainsAny(name, `.*#("`) && strings.Trim(name, "-0123456789") != ""
	switch {
	case f.hidden:
		return "(" + name + ")"
	case parseHead(asBytes(f.label)).integer(), ordinary:
		return name
	default:
		return strconv.Quote(name)
	}
}

func (g *digester) leaf(path string, n *node, p addr) (err error) {
	l, before := leaf{Part: Part{Path: path}, place: place{n, p}}, g.sent
	g.untrusted = false
	// A marshaler need not cope with its zero value.
	if !n.marshals() || !n.zero(p) || n.zeroForm() != nil {
		l.Sum, err = g.sum(n, p)
	}
	l.Marshaled, l.size = g.untrusted, g.sent-before
	g.leaves = append(g.leaves, l)
	return err
}

// repeatTime bounds the repeats of a marshaler that is slow.
const repeatTime = 100 * time.Millisecond

// repeat finds the leaves whose marshalers are not deterministic, as one that gives a map to package gob is not.
func (g *digester) repeat() {
	g.limit, g.sent = 0, 0
	start := time.Now()
	for round := 0; round < minRepeats || round < maxRepeats && time.Since(start) < repeatTime; round++ {
		for i := range g.leaves {
			if l := &g.leaves[i]; l.Marshaled && !l.Unstable && (round < minRepeats || g.sent+l.size <= repeatBytes) {
				g.buf = g.buf[:0]
				sum, err := g.sum(l.n, l.p)
				l.Unstable = err != nil || sum != l.Sum
			}
		}
	}
}

// bound sorts the parts, and merges some if there are too many. A merged part is named after all that went into it, so
// two versions of a type compare it only if it has the same leaves in both.
func bound(parts []Part) []Part {
	const buckets = 64
	byPath := func(a, b Part) int { return strings.Compare(a.Path, b.Path) }
	if slices.SortFunc(parts, byPath); len(parts) <= maxParts {
		return parts
	}
	var merged [buckets]Part
	for _, part := range parts[maxParts-buckets:] {
		m := &merged[sha256.Sum256([]byte(part.Path))[0]%buckets]
		name, sum := sha256.Sum256([]byte(m.Path+part.Path)), sha256.Sum256(append(m.Sum[:], part.Sum[:]...))
		*m = Part{fmt.Sprintf("#%x", name[:8]), [16]byte(sum[:]), m.Marshaled || part.Marshaled, m.Unstable || part.Unstable}
	}
	parts = append(parts[:maxParts-buckets], slices.DeleteFunc(merged[:], func(m Part) bool { return m.Path == "" })...)
	slices.SortFunc(parts, byPath)
	return parts
}
