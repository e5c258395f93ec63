package record

import (
	"encoding/binary"
	"math/bits"
)

// An item of CBOR begins with a head: a major type in three bits, and five bits that hold a number or give its width.
const (
	majorBytes = 2 << 5
	majorText  = 3 << 5
	majorArray = 4 << 5
	majorMap   = 5 << 5
	majorTag   = 6 << 5

	indefinite = 31   // in place of a length: items follow up to a stop
	stop       = 0xff // the RFC's "break"
	maxHead    = 9
)

func appendHead(b []byte, major byte, n int) []byte { return appendNumber(b, major, uint64(n)) }

func appendNumber(b []byte, major byte, n uint64) []byte {
	if n < 24 {
		return append(b, major|byte(n))
	}
	log := bits.Len(uint(bits.Len64(n)-1) / 8) // of the width in bytes
	var number [8]byte
	binary.BigEndian.PutUint64(number[:], n)
	return append(append(b, major|byte(24+log)), number[8-1<<log:]...)
}

// parseHead returns a size of 0 if b does not begin with a whole head that holds a number.
func parseHead(b []byte) (major byte, n uint64, size int) {
	if len(b) == 0 {
		return 0, 0, 0
	}
	major, low := b[0]&^31, b[0]&31
	if low < 24 {
		return major, uint64(low), 1
	}
	if size = 1 + 1<<(low-24); low > 27 || size > len(b) {
		return major, 0, 0
	}
	for _, digit := range b[1:size] {
		n = n<<8 | uint64(digit)
	}
	return major, n, size
}

// span returns the length of the first so many items of b, or -1 if b ends before they do. It need be right only about
// well-formed items, because the library checks whatever it marks off.
func span(b []byte, items int) int {
	var outer []int // for each open item of indefinite length, how many items are due after it
	at := 0
	for items > 0 || len(outer) > 0 {
		if items > len(b)-at || at == len(b) {
			return -1
		}
		first := b[at]
		major, n, size := first&^31, uint64(first&31), 1
		if n >= 24 {
			major, n, size = parseHead(b[at:])
		}
		at += max(size, 1)
		items = max(items-1, 0)
		switch {
		case size == 0:
			switch {
			case first == stop && len(outer) > 0:
				items, outer = outer[len(outer)-1], outer[:len(outer)-1]
			case first&31 == indefinite && len(outer) <= 1<<16:
				items, outer = 0, append(outer, items)
			default:
				return -1
			}
		case major < majorBytes || major > majorTag:
		case major == majorTag:
			items++
		case n > uint64(len(b)-at):
			return -1
		case major <= majorText:
			at += int(n)
		case major == majorArray:
			items += int(n)
		default:
			items += 2 * int(n)
		}
	}
	return at
}
