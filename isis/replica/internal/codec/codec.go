package codec

import (
	"fmt"
	"reflect"
	"slices"
	"sync"
)

// A Dialect says who must be able to read the bytes.
type Dialect uint8

const (
	// Full encodes any value.
	Full Dialect = iota
	// Common has Full's forms, and fails with ErrUnfit where the release would not read them to the same value.
	Common
	// Release is Common, except that a time keeps only its instant and offset, as in the release.
	Release
)

// A Coder encodes and decodes values of type T. It is safe for concurrent use.
type Coder[T any] struct{ plan *plan }

// A plan is a Coder without its type parameter.
type plan struct {
	root   *node
	fields int
	shape  func() Shape
}

// For makes the Coder of a type, or says which field of it cannot be encoded.
func For[T any]() (Coder[T], error) {
	p, err := planFor(reflect.TypeFor[T]())
	return Coder[T]{p}, err
}

func planFor(t reflect.Type) (*plan, error) {
	pl := newPlanner()
	root := pl.node(t)
	if root.refusal != nil {
		return nil, root.refusal
	}
	return &plan{root, pl.fields, sync.OnceValue(func() Shape { return shapeOf(root) })}, nil
}

// Append adds an argument to b, without its zero fields. What it adds is sure to decode. After an error it returns b.
//
// A time arrives in UTC or in a fixed zone, so that it is the same at every replica, unless the dialect is Release.
// With Full, a value that needs no extension gets the bytes that Common would give it.
func (c Coder[T]) Append(b []byte, v *T, d Dialect) ([]byte, error) {
	return c.plan.append(b, addr(v), d)
}

func (pl *plan) append(b []byte, p addr, d Dialect) ([]byte, error) {
	e := encoder{buf: b, dialect: d}
	if err := e.value(pl.root, p); err != nil {
		return b, err
	}
	if e.extended {
		e.buf = slices.Insert(e.buf, len(b), []byte(marker)...)
	}
	if e.marshaled {
		if err := pl.decode(e.buf[len(b):], pl.root.allocate(), nil); err != nil {
			return b, fmt.Errorf("the value does not decode again: %w", err)
		}
	}
	return e.buf, nil
}

// Extended tells whether data begins with the marker at which the release fails.
func Extended(data []byte) bool {
	return len(data) >= len(marker) && string(data[:len(marker)]) == marker
}

// Decode fills v, which must be zero, from an argument. The two share no memory. A field that T lacks is ignored if it
// is zero or empty, and is otherwise an error. If used is not nil, Decode notes in it the fields that are set.
func (c Coder[T]) Decode(data []byte, v *T, used *Usage) error {
	return c.plan.decode(data, addr(v), used)
}

func (pl *plan) decode(data []byte, p addr, used *Usage) error {
	d := decoder{buf: data, used: used}
	if Extended(data) {
		d.pos = len(marker)
	}
	if used != nil && used.root != pl.root {
		*used = Usage{root: pl.root, seen: make([]bool, pl.fields)}
	}
	err := d.value(pl.root, p)
	if err == nil && d.pos < len(data) {
		return errTrailing
	}
	return err
}
