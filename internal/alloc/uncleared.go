// Package alloc keeps down the cost of allocating every byte that is delivered. Bodies outlive their handlers, so
// their memory cannot be reused, and only the garbage collector can take it back.
package alloc

import (
	"strings"
	"unsafe"
)

// clearBelow is the size under which clearing costs too little to avoid.
const clearBelow = 4 << 10

// Uncleared returns size bytes of any content, which the caller must overwrite before anyone reads them.
func Uncleared(size int) []byte {
	if size < clearBelow {
		return make([]byte, size)
	}
	// A Builder is the standard library's one way to get such memory. Its string goes no further than here.
	var b strings.Builder
	b.Grow(size)
	b.WriteByte(0)
	return unsafe.Slice(unsafe.StringData(b.String()), size)
}
