package codec

import (
	"encoding/binary"
	"math"
)

// An item of CBOR begins with a head: a major type in three bits, and five bits that hold a number or give its width.
const (
	majorUint byte = iota << 5
	majorNegative
	majorBytes
	majorText
	majorArray
	majorMap
	majorTag
	majorSimple
)

// First bytes of items.
const (
	itemFalse     = 0xf4
	itemTrue      = 0xf5
	itemNull      = 0xf6
	itemUndefined = 0xf7
	itemFloat16   = 0xf9
	itemFloat32   = 0xfa
	itemFloat64   = 0xfb
	itemBreak     = 0xff
)

const (
	tagBigInt      = 2
	tagBigNegative = 3
	tagRational    = 30
	tagComplex     = 43000
	tagSignature   = 55799

	tagMarker   = 47800
	tagHidden   = 47801
	tagPointer  = 47802
	tagTime     = 47803
	tagTyped    = 47804
	tagBigFloat = 47805
	tagShadowed = 47806
	lastOwnTag  = 47815

	marker    = "\xd9\xba\xb8\xf6"
	signature = "\xd9\xd9\xf7"
	hiddenKey = "\xd9\xba\xb9"

	indefinite = 31 // in place of a length: items follow up to a break
	maxHead    = 9
)

type head struct {
	first byte
	size  uint8 // in bytes
	n     uint64
}

func (h head) major() byte         { return h.first &^ 31 }
func (h head) null() bool          { return h.first == itemNull || h.first == itemUndefined }
func (h head) float() bool         { return itemFloat16 <= h.first && h.first <= itemFloat64 }
func (h head) integer() bool       { return h.major() <= majorNegative && h.n <= math.MaxInt64 }
func (h head) isTag(n uint64) bool { return h.major() == majorTag && h.n == n }
func (h head) ownTag() bool        { return h.major() == majorTag && tagMarker <= h.n && h.n <= lastOwnTag }

// idleTag tells whether h is a tag that says nothing about the value within. The release skips those.
func (h head) idleTag() bool {
	if h.major() != majorTag || h.ownTag() {
		return h.isTag(tagPointer)
	}
	return h.n != tagBigInt && h.n != tagBigNegative && h.n != tagRational && h.n != tagComplex
}

// int is the value of an integer.
func (h head) int() int64 {
	if h.major() == majorNegative {
		return ^int64(h.n)
	}
	return int64(h.n)
}

func (h head) String() string {
	switch {
	case h.float():
		return "a float"
	case h.first == itemTrue || h.first == itemFalse:
		return "a bool"
	case h.isTag(tagTime):
		return "a time"
	}
	return [...]string{
		"an integer", "an integer", "a byte string", "a string", "a list", "a map or struct", "a tagged value",
		"a simple value",
	}[h.first>>5]
}

func appendHead(b []byte, major byte, n uint64) []byte {
	if n < 24 {
		return append(b, major|byte(n))
	}
	return appendLongHead(b, major, n, n)
}

// appendLongHead writes n after the first byte, in a width that would hold room.
func appendLongHead(b []byte, major byte, n, room uint64) []byte {
	switch {
	case room <= math.MaxUint8:
		return append(b, major|24, byte(n))
	case room <= math.MaxUint16:
		return append(b, major|25, byte(n>>8), byte(n))
	case room <= math.MaxUint32:
		return binary.BigEndian.AppendUint32(append(b, major|26), uint32(n))
	}
	return binary.BigEndian.AppendUint64(append(b, major|27), n)
}

// leastOfSize has the least number that needs a head of each size.
var leastOfSize = [maxHead + 1]uint64{2: 24, 3: 1 << 8, 5: 1 << 16, 9: 1 << 32}

// padded tells whether h is wider than it need be.
func (h head) padded() bool { return h.n < leastOfSize[h.size] }

// appendPadded writes h one size wider, if there is one.
func appendPadded(b []byte, h head) []byte {
	return appendLongHead(b, h.major(), h.n, leastOfSize[min(max(2*h.size-1, 2), maxHead)])
}

func appendInt(b []byte, i int64) []byte {
	sign := i >> 63
	return appendHead(b, byte(sign)&majorNegative, uint64(i^sign))
}

func appendText(b []byte, s string) []byte {
	return append(appendHead(b, majorText, uint64(len(s))), s...)
}

// parseHead returns a size of 0 unless b begins with a whole head that holds a number.
func parseHead(b []byte) head {
	if len(b) == 0 {
		return head{}
	}
	switch first, low := b[0], b[0]&31; {
	case low < 24:
		return head{first, 1, uint64(low)}
	case low == 24 && len(b) >= 2:
		return head{first, 2, uint64(b[1])}
	case low == 25 && len(b) >= 3:
		return head{first, 3, uint64(binary.BigEndian.Uint16(b[1:]))}
	case low == 26 && len(b) >= 5:
		return head{first, 5, uint64(binary.BigEndian.Uint32(b[1:]))}
	case low == 27 && len(b) >= 9:
		return head{first, 9, binary.BigEndian.Uint64(b[1:])}
	default:
		return head{first: first}
	}
}

// blank tells whether the item that the head begins is false, zero or empty.
func (h head) blank() bool {
	return h.first == itemFalse ||
		h.n == 0 && h.major() != majorNegative && h.major() != majorTag && h.first&31 != indefinite
}
