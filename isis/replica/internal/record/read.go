package record

import (
	"errors"
	"fmt"
	"io"
	"math"
	"reflect"

	"github.com/fxamacker/cbor/v2"
)

var (
	errIncomplete = fmt.Errorf("the encoded value is malformed or cut short: %w", io.ErrUnexpectedEOF)
	errTrailing   = errors.New("more bytes follow the encoded value")
)

// Read is Decode of all that r gives, with little memory. It reads r to its end even after bad input, and an error from
// r comes before any other, since it may say why the input was bad. After an error, value may be partly filled.
//
// The bytes given to an UnmarshalBinary method are reused: it must copy what it keeps, as package encoding demands.
func Read[T any](r io.Reader, value *T) error { return read(r, value, pieceSize) }

func read[T any](from io.Reader, value *T, piece int) error {
	r := reader{window: window{from: from}, piece: piece, shapes: shapes{}}
	err := errors.New("cannot decode into a nil pointer")
	if value != nil {
		err = r.value(reflect.ValueOf(value).Elem(), 0)
	}
	if err == nil && len(r.peek(1)) > 0 {
		err = errTrailing
	}
	for len(r.peek(piece)) > 0 {
		r.take(len(r.ahead))
	}
	if r.end != io.EOF {
		return fmt.Errorf("reading an encoded value: %w", r.end)
	}
	return err
}

type reader struct {
	window
	piece    int
	shapes   shapes
	decoders [maxWalk + 1]cbor.DecMode // by depth
	scratch  []byte
}

func (r *reader) decoder(depth int) cbor.DecMode {
	if r.decoders[depth] == nil {
		r.decoders[depth] = decoderAt(depth)
	}
	return r.decoders[depth]
}

func (r *reader) value(v reflect.Value, depth int) error {
	major, n, size := parseHead(r.peek(maxHead))
	if size > 0 && depth < maxWalk && span(r.peek(r.piece), 1) < 0 {
		t := v.Type()
		for t.Kind() == reflect.Pointer {
			t = t.Elem()
		}
		var divide func(v reflect.Value, n, depth int) error
		switch kind := r.shapes.of(t).kind; {
		case kind == reflect.Slice && major == majorBytes && t.Elem().Kind() == reflect.Uint8 && n <= math.MaxInt:
			divide = r.bytes
		case n == 0 || n > math.MaxInt32:
		case kind == reflect.Slice && major == majorArray:
			divide = r.elements
		case kind == reflect.Map && major == majorMap:
			divide = r.entries
		case kind == reflect.Struct && major == majorMap:
			divide = r.fields
		}
		if divide != nil {
			for ; v.Kind() == reflect.Pointer; v = v.Elem() {
				if v.IsNil() {
					v.Set(reflect.New(v.Type().Elem()))
				}
			}
			r.take(size)
			return divide(v, int(n), depth)
		}
	}
	data, err := r.item()
	if err != nil {
		return err
	}
	return r.decoder(depth).Unmarshal(data, v.Addr().Interface())
}

// capacity returns the room to make when a head claims n elements and the stream has shown that it holds some. A false
// claim gets at most 16 times what was shown. For a true one the steps end at n, and leave a 15th of it as garbage.
func capacity(shown, n int) int {
	for n/16 >= shown {
		n /= 16
	}
	return n
}

func (r *reader) bytes(v reflect.Value, n, _ int) error {
	b := []byte{}
	for len(b) < n {
		part := r.take(len(r.peek(min(r.piece, n-len(b)))))
		if len(part) == 0 {
			return errIncomplete
		}
		if shown := len(b) + len(part); shown > cap(b) {
			b = append(make([]byte, 0, capacity(shown, n)), b...)
		}
		b = append(b, part...)
	}
	v.SetBytes(b)
	return nil
}

// run takes as many of the next n elements or pairs as fit in a piece, and gives them a head of their own.
func (r *reader) run(major byte, n int) (data []byte, count int) {
	b, size, items := r.peek(r.piece), 0, 1
	if major == majorMap {
		items = 2
	}
	for ; count < n; count++ {
		next := span(b[size:], items)
		if next < 0 {
			break
		}
		size += next
	}
	r.scratch = append(appendHead(r.scratch[:0], major, count), r.take(size)...)
	return r.scratch, count
}

func (r *reader) elements(v reflect.Value, n, depth int) (err error) {
	if v.Cap() < n { // otherwise the library would decode over the elements that are there
		v.SetZero()
	}
	part := reflect.New(v.Type())
	for i := 0; i < n && err == nil; i = v.Len() {
		data, count := r.run(majorArray, n-i)
		end := i + max(count, 1)
		if end > v.Cap() {
			grown := reflect.MakeSlice(v.Type(), i, capacity(end, n))
			reflect.Copy(grown, v)
			v.Set(grown)
		}
		v.SetLen(end)
		if count == 0 {
			err = r.value(v.Index(i), depth+1)
		} else {
			part.Elem().Set(v.Slice(i, end))
			err = r.decoder(depth).Unmarshal(data, part.Interface())
		}
	}
	return err
}

func (r *reader) entries(v reflect.Value, n, depth int) (err error) {
	room := 0
	if !v.IsNil() { // the library adds to a map that is there
		room = n
	}
	for i := 0; i < n && err == nil; {
		data, count := r.run(majorMap, n-i)
		if i += max(count, 1); i > room { // a map left to grow by itself makes its own size in garbage
			room = capacity(i, n)
			grown := reflect.MakeMapWithSize(v.Type(), room)
			r.shapes.of(v.Type()).entries(v, func(key, elem reflect.Value) bool {
				grown.SetMapIndex(key, elem)
				return true
			})
			v.Set(grown)
		}
		if count == 0 {
			err = r.entry(v, depth)
		} else {
			err = r.decoder(depth).Unmarshal(data, v.Addr().Interface())
		}
	}
	return err
}

func (r *reader) entry(m reflect.Value, depth int) error {
	key, elem := reflect.New(m.Type().Key()).Elem(), reflect.New(m.Type().Elem()).Elem()
	if err := r.value(key, depth+1); err != nil {
		return err
	}
	if !key.Comparable() {
		return fmt.Errorf("a key of %v cannot be hashed", m.Type())
	}
	if err := r.value(elem, depth+1); err != nil {
		return err
	}
	m.SetMapIndex(key, elem)
	return nil
}

// fields has the library decode each key, with the value 1, into the struct's probe, and sees which field changes.
func (r *reader) fields(v reflect.Value, n, depth int) error {
	probe, filled := reflect.New(r.shapes.of(v.Type()).probe), make([]bool, v.NumField())
	for range n {
		key, err := r.item()
		if err != nil {
			return err
		}
		r.scratch = append(append(appendHead(r.scratch[:0], majorMap, 1), key...), 1)
		if err := r.decoder(depth).Unmarshal(r.scratch, probe.Interface()); err != nil {
			return fmt.Errorf("in %v: %w", v.Type(), err)
		}
		i := 0
		for i < len(filled) && (filled[i] || probe.Elem().Field(i).IsZero()) {
			i++
		}
		if i < len(filled) {
			filled[i] = true
			err = r.value(v.Field(i), depth+1)
		} else { // of a key that comes twice, the library keeps the first value
			err = r.skip(depth + 1)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (r *reader) skip(depth int) error {
	data, err := r.item()
	if err != nil {
		return err
	}
	return r.decoder(depth).Wellformed(data)
}
