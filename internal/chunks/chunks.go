// Package chunks reuses the memory that a state transfer arrives in.
//
// Frames are otherwise never reused, since bodies outlive their handlers. But a joiner is done with each chunk of state
// once it has read it, and beside a large state the collector would let as much garbage again pile up.
package chunks

import (
	"sync"
	"weak"

	"github.com/isis-go/toolkit/internal/port"
)

// Size is that of a full payload of state. It is above port.LargePayload, so it shares its frame with no other.
const Size = port.LargePayload + 4<<10

// buffer has room for a chunk and the headers of its frame.
type buffer [Size + 4<<10]byte

var free = sync.Pool{New: func() any { return new(buffer) }}

// lent remembers the buffers that Frame gave out last. Done is given a slice of one, and nothing leads from a slice
// back to its whole array. The pointers are weak, so that a buffer that never comes back is still freed.
var lent struct {
	sync.Mutex
	next   int
	frames [64]struct {
		buffer weak.Pointer[buffer]
		size   int
	}
}

// Frame returns memory, of any content, to read a frame into. It is the caller's for ever, unless given to Done.
func Frame(size int) []byte {
	if size < Size || size > len(buffer{}) {
		return make([]byte, size)
	}
	b := free.Get().(*buffer)
	lent.Lock()
	defer lent.Unlock()
	f := &lent.frames[lent.next]
	f.buffer, f.size, lent.next = weak.Make(b), size, (lent.next+1)%len(lent.frames)
	return b[:size:size]
}

// Done says that nothing will read a chunk again. It does nothing unless the chunk is the bulk of a recent frame.
func Done(chunk []byte) {
	if len(chunk) <= port.LargePayload {
		return
	}
	lent.Lock()
	defer lent.Unlock()
	for i := range lent.frames {
		f := &lent.frames[i]
		if f.size == 0 {
			continue
		}
		if b := f.buffer.Value(); b != nil && &b[f.size-1] == &chunk[len(chunk)-1] {
			f.size = 0
			free.Put(b)
			return
		}
	}
}
