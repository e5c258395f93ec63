package record

import (
	"bytes"
	"io"
	"reflect"
)

// Write encodes value to w, with little memory. Decode makes the same of these bytes as of Encode's.
func Write[T any](w io.Writer, value *T) error { return write(w, value, pieceSize) }

func write[T any](to io.Writer, value *T, piece int) error {
	w, v := writer{to: to, piece: piece}, reflect.ValueOf(&value).Elem()
	w.value(shapes{}.of(v.Type()), v, 0)
	w.send(w.out.Bytes())
	return w.err
}

// A writer walks addressable values. It does nothing more after its first error.
type writer struct {
	to    io.Writer
	piece int
	out   bytes.Buffer
	err   error
}

func (w *writer) value(s *shape, v reflect.Value, depth int) {
	if depth < maxWalk && w.divides(s, v) {
		w.divide(s, v, depth)
	} else {
		w.encode(v.Addr())
	}
	w.flush()
}

// divides reports whether v is too large for one piece, and can be divided.
func (w *writer) divides(s *shape, v reflect.Value) bool {
	for s.kind == reflect.Pointer && !v.IsNil() {
		s, v = s.elem, v.Elem()
	}
	return (s.kind == reflect.Struct || s.kind == reflect.Map || s.kind == reflect.Slice) && w.left(s, v, w.piece) < 0
}

// left returns what is left of room after a rough size of v. It stops counting below zero.
func (w *writer) left(s *shape, v reflect.Value, room int) int {
	switch {
	case s.flat:
		return room - int(v.Type().Size())
	case s.kind == reflect.Invalid: // of unknown size, so a piece takes only a few
		return room - w.piece/16
	case s.kind == reflect.String:
		return room - v.Len()
	case s.kind == reflect.Struct:
		for i := 0; i < len(s.fields) && room >= 0; i++ {
			room = w.left(s.fields[i].shape, v.Field(s.fields[i].index), room-1)
		}
	case v.IsNil():
	case s.kind == reflect.Pointer:
		return w.left(s.elem, v.Elem(), room)
	case s.elem.flat && (s.key == nil || s.key.flat) || v.Len() > room:
		size := v.Type().Elem().Size()
		if s.key != nil {
			size += v.Type().Key().Size()
		}
		return room - v.Len()*max(int(size), 1)
	case s.kind == reflect.Slice:
		for i := 0; i < v.Len() && room >= 0; i++ {
			room = w.left(s.elem, v.Index(i), room-1)
		}
	default:
		s.entries(v, func(key, elem reflect.Value) bool {
			room = w.left(s.elem, elem, w.left(s.key, key, room-1))
			return room >= 0
		})
	}
	return room
}

func (w *writer) divide(s *shape, v reflect.Value, depth int) {
	switch {
	case s.kind == reflect.Pointer:
		w.divide(s.elem, v.Elem(), depth)
	case s.kind == reflect.Struct:
		w.fields(s, v, depth)
	case s.kind == reflect.Map:
		w.head(majorMap, v.Len())
		s.entries(v, func(key, elem reflect.Value) bool {
			w.encode(key.Addr())
			w.value(s.elem, elem, depth+1)
			return w.err == nil
		})
	case v.Type().Elem().Kind() == reflect.Uint8:
		w.head(majorBytes, v.Len())
		w.send(w.out.Bytes())
		w.out.Reset()
		for b := v.Bytes(); len(b) > 0; b = b[min(len(b), w.piece):] { // in pieces, since a Writer may copy them
			w.send(b[:min(len(b), w.piece)])
		}
	default:
		w.elements(s, v, depth)
	}
}

func (w *writer) elements(s *shape, v reflect.Value, depth int) {
	w.head(majorArray, v.Len())
	for i, end := 0, 0; i < v.Len() && w.err == nil; i = end {
		if s.elem.flat {
			end = min(v.Len(), i+w.piece/max(int(v.Type().Elem().Size()), 1))
		} else {
			for room := w.piece; end < v.Len(); end++ {
				if room = w.left(s.elem, v.Index(end), room-1); room < 0 {
					break
				}
			}
		}
		if end > i {
			w.contents(v.Slice(i, end))
			w.flush()
		} else {
			w.value(s.elem, v.Index(i), depth+1)
			end++
		}
	}
}

// fields writes the small fields first: the head counts only those that the library does not omit.
func (w *writer) fields(s *shape, v reflect.Value, depth int) {
	start, count := w.out.Len(), 0
	large := make([]*field, 0, 8)
	for i, f := range s.fields {
		if part := v.Field(f.index); w.divides(f.shape, part) && !part.IsZero() {
			large = append(large, &s.fields[i])
		} else {
			count += w.contents(reflect.NewAt(f.alone, part.Addr().UnsafePointer()))
		}
	}
	head := appendHead(make([]byte, 0, maxHead), majorMap, count+len(large))
	w.out.Write(head)
	b := w.out.Bytes()[start:]
	copy(b[len(head):], b)
	copy(b, head)
	for _, f := range large {
		w.out.Write(f.label)
		w.value(f.shape, v.Field(f.index), depth+1)
	}
}

// contents encodes a slice or struct without its head, and returns the count that was in the head.
func (w *writer) contents(v reflect.Value) int {
	start := w.out.Len()
	w.encode(v)
	b := w.out.Bytes()[start:]
	_, n, size := parseHead(b)
	w.out.Truncate(start + copy(b, b[size:]))
	return int(n)
}

func (w *writer) head(major byte, n int) { w.out.Write(appendHead(w.out.AvailableBuffer(), major, n)) }

func (w *writer) encode(v reflect.Value) {
	if w.err == nil {
		w.err = encoder.MarshalToBuffer(v.Interface(), &w.out)
	}
}

func (w *writer) flush() {
	if w.out.Len() >= w.piece {
		w.send(w.out.Bytes())
		w.out.Reset()
	}
}

func (w *writer) send(b []byte) {
	if w.err == nil && len(b) > 0 {
		_, w.err = w.to.Write(b)
	}
}
