// Package record encodes the toolkit's own records about a replica, as the first release did: in CBOR, by the library.
// Their types are plain, so it is faithful to them. Users' values are package codec's.
package record

import (
	"bytes"
	"math"

	"github.com/fxamacker/cbor/v2"
)

var (
	encoder = mode(cbor.EncOptions{Time: cbor.TimeRFC3339Nano}.UserBufferEncMode())
	decoder = mode(cbor.DecOptions{
		MaxArrayElements: math.MaxInt32, MaxMapPairs: math.MaxInt32,
		UTF8: cbor.UTF8DecodeInvalid, FieldNameMatching: cbor.FieldNameMatchingCaseSensitive,
		ExtraReturnErrors: cbor.ExtraDecErrorUnknownField, // rather than drop what a later release wrote
	}.DecMode())
)

func mode[M any](m M, err error) M {
	if err != nil {
		panic(err)
	}
	return m
}

// Append adds the encoding of value to b. It panics if there is none.
func Append[T any](b []byte, value *T) []byte {
	buffer := bytes.NewBuffer(b)
	if err := encoder.MarshalToBuffer(value, buffer); err != nil {
		panic(err)
	}
	return buffer.Bytes()
}

// Decode fills value from data, which must hold nothing else. It shares no memory between the two.
func Decode[T any](data []byte, value *T) error { return decoder.Unmarshal(data, value) }
