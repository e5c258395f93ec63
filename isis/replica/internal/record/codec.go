// Package record encodes the operations and states of replicas, as CBOR.
//
// The CBOR library works on whole buffers. Write and Read spare a large state that buffer: they walk down its pointers,
// structs, maps and slices until the pieces are small, and hand those to the library.
package record

import (
	"bytes"
	"math"

	"github.com/fxamacker/cbor/v2"
)

const (
	// pieceSize is about the most bytes that the library gets at once, unless a value cannot be divided.
	pieceSize = 64 << 10
	// maxWalk is how many levels down a value is divided. Each level looks a piece ahead, which would be slow all the
	// way down a long linked list.
	maxWalk = 64
)

// CBOR, unlike gob and JSON, keeps nil apart from empty, pointers to zero, and strings that are not UTF-8. A joiner's
// state would otherwise differ from its donor's.
var (
	encoder = mode(cbor.EncOptions{Time: cbor.TimeRFC3339Nano, NaNConvert: cbor.NaNConvertNone}.UserBufferEncMode())
	decoder = decoderAt(0)
)

// decoderAt returns the decoder for a piece that is depth levels down. Those levels count towards the limit on nesting.
func decoderAt(depth int) cbor.DecMode {
	return mode(cbor.DecOptions{
		MaxNestedLevels: math.MaxUint16 - depth, MaxArrayElements: math.MaxInt32, MaxMapPairs: math.MaxInt32,
		UTF8: cbor.UTF8DecodeInvalid, FieldNameMatching: cbor.FieldNameMatchingCaseSensitive,
		ExtraReturnErrors: cbor.ExtraDecErrorUnknownField, // rather than drop what a program with another Type sent
	}.DecMode())
}

func mode[M any](m M, err error) M {
	if err != nil {
		panic(err)
	}
	return m
}

// Encode returns the encoding of value.
func Encode[T any](value *T) ([]byte, error) { return encoder.Marshal(value) }

// Append adds the encoding of value to b. It copies the value once, if b has room.
func Append[T any](b []byte, value *T) ([]byte, error) {
	buffer := bytes.NewBuffer(b)
	err := encoder.MarshalToBuffer(value, buffer)
	return buffer.Bytes(), err
}

// Decode fills value from data, which must hold nothing else. It shares no memory between the two.
func Decode[T any](data []byte, value *T) error { return decoder.Unmarshal(data, value) }
