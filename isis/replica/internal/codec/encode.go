package codec

import (
	"encoding/binary"
	"fmt"
	"io"
	"time"
)

// pieceSize is about how many bytes a writer gets at once, and how many are asked of a reader.
const pieceSize = 64 << 10

// A purpose is what bytes are for. It decides how much of a time's zone they keep.
type purpose uint8

const (
	forArgument purpose = iota
	forState
	forDigest // never decoded
)

type encoder struct {
	buf   []byte
	to    io.Writer // nil if buf is to hold everything
	sent  int64
	limit int64 // on the bytes in all; 0 for none

	purpose  purpose
	dialect  Dialect
	unsorted bool // only the size matters

	extended  bool // an extension was written
	marshaled bool // a marshaler was called
	untrusted bool // one of those was the user's

	depth, anyDepth int
	trail           trail
}

// extend comes before an extension is written.
func (e *encoder) extend(what string) error {
	if e.dialect != Full {
		return fmt.Errorf("%w: %s", ErrUnfit, what)
	}
	e.extended = true
	return nil
}

func (e *encoder) head(major byte, n int) { e.buf = appendHead(e.buf, major, uint64(n)) }

// expect fails if n more bytes would exceed the limit.
func (e *encoder) expect(n int) error {
	if e.limit > 0 && e.size()+int64(n) > e.limit {
		return ErrTooLarge
	}
	return nil
}

func (e *encoder) size() int64 { return e.sent + int64(len(e.buf)) }

// spill passes on the buffer if it is full.
func (e *encoder) spill() error {
	if len(e.buf) < pieceSize {
		return nil
	}
	return e.flush()
}

func (e *encoder) flush() error {
	if err := e.expect(0); err != nil || e.to == nil || len(e.buf) == 0 {
		return err
	}
	n, err := e.to.Write(e.buf)
	if err == nil && n < len(e.buf) {
		err = io.ErrShortWrite
	}
	e.sent, e.buf = e.size(), e.buf[:0]
	return err
}

// raw adds bytes of any length.
func (e *encoder) raw(s string) error {
	for e.to != nil && len(e.buf)+len(s) > pieceSize {
		if err := e.expect(len(s)); err != nil {
			return err
		}
		room := max(pieceSize-len(e.buf), 0)
		e.buf, s = append(e.buf, s[:room]...), s[room:]
		if err := e.flush(); err != nil {
			return err
		}
	}
	e.buf = append(e.buf, s...)
	return nil
}

func (e *encoder) string(major byte, s string) error {
	if len(s) < 24 {
		e.buf = append(e.buf, major|byte(len(s)))
		e.buf = append(e.buf, s...)
		return nil
	}
	e.head(major, len(s))
	return e.raw(s)
}

func (e *encoder) null() error {
	e.buf = append(e.buf, itemNull)
	return nil
}

func (e *encoder) value(n *node, p addr) error {
	if n.recurs || n.foreign {
		return e.guarded(n, p)
	}
	return e.byKind(n, p)
}

func (e *encoder) guarded(n *node, p addr) error {
	if n.foreign && e.dialect != Full {
		return e.extend("its type is " + n.typ.String())
	}
	if e.extended = e.extended || n.foreign; !n.recurs {
		return e.byKind(n, p)
	}
	if e.trail.revisits(place{n, p}) {
		return errCycle
	}
	e.trail = append(e.trail, place{n, p})
	err := e.byKind(n, p)
	e.trail = e.trail[:len(e.trail)-1]
	return err
}

func (e *encoder) byKind(n *node, p addr) error {
	switch n.kind {
	case kindBool:
		e.buf = append(e.buf, itemFalse+*at[byte](p))
	case kindInt:
		e.buf = appendInt(e.buf, loadInt(p, n.size))
	case kindUint:
		e.buf = appendHead(e.buf, majorUint, loadUint(p, n.size))
	case kindFloat:
		return e.float(p, n.size)
	case kindString:
		return e.string(majorText, *at[string](p))
	case kindBytes:
		if *at[[]byte](p) == nil {
			return e.null()
		}
		return e.string(majorBytes, asString(*at[[]byte](p)))
	case kindByteArray:
		return e.string(majorBytes, asString(bytesAt(p, n.length)))
	case kindSlice, kindMap:
		if n.zero(p) {
			return e.null()
		}
		return e.nested(n, p)
	case kindArray, kindStruct:
		return e.nested(n, p)
	case kindPointer:
		return e.pointer(n, p)
	case kindTime:
		return e.time(at[time.Time](p))
	default:
		return e.rare(n, p)
	}
	return nil
}

func (e *encoder) rare(n *node, p addr) error {
	switch n.kind {
	case kindBinary, kindText, kindCBOR:
		return e.marshaler(n, p, 0)
	case kindAny:
		return e.dynamic(*at[any](p))
	case kindComplex, kindBigInt, kindBigRat, kindBigFloat:
		return e.number(n, p)
	default:
	}
	switch {
	case n.zero(p):
		return e.null()
	case n.kind == kindGate:
		e.buf = append(e.buf, itemTrue)
		return nil
	}
	return fmt.Errorf("it is set, and cannot be encoded: %v", n.refusal) // not %w: that path is of types
}

func (e *encoder) float(p addr, size uintptr) error {
	if size == 8 {
		e.buf = binary.BigEndian.AppendUint64(append(e.buf, itemFloat64), *at[uint64](p))
		return nil
	}
	bits := *at[uint32](p)
	e.buf = binary.BigEndian.AppendUint32(append(e.buf, itemFloat32), bits)
	if magnitude := bits &^ (1 << 31); 0x7f800000 < magnitude && magnitude < 0x7fc00000 {
		return e.extend("it is a signaling NaN") // which the release's way through float64 makes quiet
	}
	return nil
}
