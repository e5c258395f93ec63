package isis

import "sync"

// batchBuffer holds one or more batches.
type batchBuffer [maxBatch]byte

var freeBuffers = sync.Pool{New: func() any { return new(batchBuffer) }}

// buffers is where an outbox gets the memory for its batches.
//
// An embedded site delivers a batch's very bytes, and a handler may keep them for ever, so there each batch takes new
// memory. A dialled process's batch is of no more use once it has been written to the socket, so its buffer goes round:
// from open to filled, to taken, and back to freeBuffers.
type buffers struct {
	reusable bool           // the host has shown, by calling written, that it keeps no payload
	open     *batchBuffer   // the one that batches are being put in, if it is to be reused
	filled   []*batchBuffer // they get no more batches, and the host has yet to take some of those
	taken    []*batchBuffer // the host has taken all their batches, and may still be writing them
}

// next gives up the open buffer, and returns an empty one for size bytes.
func (b *buffers) next(size int) []byte {
	if b.open != nil {
		b.filled, b.open = append(b.filled, b.open), nil
	}
	switch {
	case size > maxBatch:
		// This is for one message. Leave its body to append, which unlike make does not clear what it will overwrite.
		return make([]byte, 0, envelopeHeader+maxRecordHeader)
	case size > maxBatch/2 && b.reusable:
		b.open = freeBuffers.Get().(*batchBuffer)
		return b.open[:0]
	}
	return make([]byte, 0, size)
}

// take notes that the host has taken every batch so far.
func (b *buffers) take() { b.taken, b.filled = append(b.taken, b.filled...), recycle(b.filled) }

// written notes that the host will not read again what it has taken.
func (b *buffers) written() {
	for _, buffer := range b.taken {
		freeBuffers.Put(buffer)
	}
	b.reusable, b.taken = true, recycle(b.taken)
}
