package replica

import "sync"

// scratch is memory to encode a request in. A cast copies its body, so the next request can use the same.
type scratch struct{ bytes []byte }

const maxScratch = 64 << 10

var scratches = sync.Pool{New: func() any { return new(scratch) }}

func borrow() *scratch { return scratches.Get().(*scratch) }

func (s *scratch) giveBack() {
	if s.bytes = s.bytes[:0]; cap(s.bytes) <= maxScratch {
		scratches.Put(s)
	}
}
