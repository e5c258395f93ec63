// Package schema holds the rules by which replicas of different versions of a Type share a group. It is a plain state
// machine, like package quorum.
//
// An operation is refused by the replica that is asked, if some other could not apply it. So it never enters the log,
// and neither a replay nor a replica of the first release has anything to decide. A [Roster] says who knows what. The
// other half is [Needs]: once an operation or a field has been used, a program without it may not join.
package schema

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/isis-go/toolkit/isis/replica/internal/codec"
	"github.com/isis-go/toolkit/isis/replica/internal/record"
)

// Schema is the operations that a program knows, with the shapes of their arguments. It never changes.
type Schema struct {
	ops     map[string]*codec.Shape // nil for one of a later release that this one cannot read; it is taken on trust
	encoded string
}

type storedOp struct {
	Name  string
	Shape []byte
}

// New makes a program's own.
func New(ops map[string]codec.Shape) *Schema {
	s := &Schema{ops: map[string]*codec.Shape{}}
	var stored []storedOp
	for _, name := range slices.Sorted(maps.Keys(ops)) {
		s.ops[name], stored = new(ops[name]), append(stored, storedOp{name, ops[name].Encode()})
	}
	s.encoded = string(record.Append(nil, &stored))
	return s
}

// parse gives nil if it cannot.
func parse(encoded string) *Schema {
	var stored []storedOp
	if record.Decode([]byte(encoded), &stored) != nil {
		return nil
	}
	s := &Schema{ops: map[string]*codec.Shape{}, encoded: encoded}
	for _, op := range stored {
		s.ops[op.Name] = nil
		if shape, err := codec.ParseShape(op.Shape); err == nil {
			s.ops[op.Name] = &shape
		}
	}
	return s
}

// Fingerprint is for people. It is empty for nil.
func (s *Schema) Fingerprint() string {
	if s == nil {
		return ""
	}
	sum := sha256.Sum256([]byte(s.encoded))
	return hex.EncodeToString(sum[:4])
}

// covers tells whether s could apply whatever other can send.
func (s *Schema) covers(other *Schema) bool {
	if s.encoded == other.encoded {
		return true
	}
	for name, theirs := range other.ops {
		if ours, known := s.ops[name]; !known || ours != nil && (theirs == nil || !ours.Covers(*theirs)) {
			return false
		}
	}
	return true
}

// Accepts says why a program with this schema could not apply an operation.
func (s *Schema) Accepts(op string, arg []byte) error {
	shape, known := s.ops[op]
	if !known {
		return errors.New("it lacks the operation")
	} else if shape == nil {
		return nil
	}
	return shape.Accepts(arg)
}

// Needs is what a group has used. Its maps and slices are replaced, and never changed.
type Needs struct {
	Ops map[string][]string // with the fields of each one's argument that have been set
	// Extended says that an argument had a form which the first release lacks. The group's codec has then risen, for good.
	Extended bool
	// Added are the fields of the state that some stored state was without. A replica of the first release is sent one
	// only once it has changed, since it may well not have it.
	Added []string
	// Upset is the index of the latest entry that panicked or was skipped. See [Memory.InDoubt].
	Upset uint64
}

// With adds an operation and some of its fields.
func (n Needs) With(op string, fields []string) Needs {
	ops := map[string][]string{}
	maps.Copy(ops, n.Ops)
	ops[op] = union(ops[op], fields)
	n.Ops = ops
	return n
}

// Union adds all of other.
func (n Needs) Union(other Needs) Needs {
	for op, fields := range other.Ops {
		n = n.With(op, fields)
	}
	n.Extended, n.Added = n.Extended || other.Extended, union(n.Added, other.Added)
	n.Upset = max(n.Upset, other.Upset)
	return n
}

func union(a, b []string) []string {
	return slices.Compact(slices.Sorted(slices.Values(slices.Concat(a, b))))
}

func (n Needs) equal(other Needs) bool {
	return n.Extended == other.Extended && n.Upset == other.Upset && slices.Equal(n.Added, other.Added) &&
		maps.EqualFunc(n.Ops, other.Ops, slices.Equal)
}

// Meets names the first of a group's needs that a program with this schema lacks.
func (s *Schema) Meets(n Needs) error {
	for _, op := range slices.Sorted(maps.Keys(n.Ops)) {
		shape, known := s.ops[op]
		if !known {
			return fmt.Errorf("operation %q has been used, and is not defined here", op)
		}
		for _, field := range n.Ops[op] {
			if shape != nil && !shape.Has(field) {
				return fmt.Errorf("field %s of the argument of operation %q has been used, and is not defined here", field, op)
			}
		}
	}
	return nil
}
