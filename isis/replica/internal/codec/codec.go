// Package codec encodes the operations and states of replicas.
package codec

import (
	"bytes"
	"math"

	"github.com/fxamacker/cbor/v2"
)

// CBOR, unlike gob and JSON, keeps nil apart from empty, pointers to zero, and strings that are not UTF-8. A joiner's
// state would otherwise differ from its donor's.
var (
	encoder = mode(cbor.EncOptions{Time: cbor.TimeRFC3339Nano, NaNConvert: cbor.NaNConvertNone}.UserBufferEncMode())
	decoder = mode(cbor.DecOptions{
		MaxNestedLevels: math.MaxUint16, MaxArrayElements: math.MaxInt32, MaxMapPairs: math.MaxInt32,
		UTF8: cbor.UTF8DecodeInvalid, FieldNameMatching: cbor.FieldNameMatchingCaseSensitive,
		ExtraReturnErrors: cbor.ExtraDecErrorUnknownField, // rather than drop what a program with another Type sent
	}.DecMode())
)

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

// Decode fills value from data, which must hold nothing else. It shares no memory between data and value.
func Decode[T any](data []byte, value *T) error { return decoder.Unmarshal(data, value) }
