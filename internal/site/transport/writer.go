package transport

import (
	"encoding/binary"
	"net"
	"sync"
	"time"
)

const (
	// copyBelow is the size under which copying a part is cheaper than giving it a vector of its own.
	copyBelow = 512
	// sealAtOnce is how much is encrypted for one write, and recordSize the most that a TLS record holds.
	sealAtOnce = 128 << 10
	recordSize = 16 << 10
)

// batch is frames in order: large parts as they were given, and runs of small ones copied together.
type batch struct {
	parts [][]byte
	small []byte
	open  int // small[open:] is not in parts yet
	size  int
}

func (b *batch) closeRun() {
	if b.open < len(b.small) {
		b.parts, b.open = append(b.parts, b.small[b.open:]), len(b.small)
	}
}

func (b *batch) reset() {
	clear(b.parts)
	if cap(b.small) > sealAtOnce {
		b.small = nil
	}
	*b = batch{parts: b.parts[:0], small: b.small[:0]}
}

// Writer writes frames, and none of its methods but Wait blocks. Whoever flushes writes to the socket itself, so an
// idle link costs no hand-off; a goroutine takes over only when the socket is full. A failed write closes the
// connection, which its reader then finds.
type Writer struct {
	conn      *Conn
	maxQueued int
	socket    *socket // nil if the connection cannot write without blocking
	helper    sync.WaitGroup

	mu        sync.Mutex
	queued    batch
	writing   bool // someone owns the fields below
	finishing bool
	closed    bool

	current       batch
	unsealed      [][]byte    // of current, yet to be encrypted
	ready         net.Buffers // yet to be written
	plain, sealed []byte
	sealedParts   [1][]byte
}

func newWriter(c *Conn, maxQueued int) *Writer {
	return &Writer{conn: c, maxQueued: maxQueued, socket: newSocket(c.raw)}
}

// Queue adds a frame, and returns its size. The bytes of the parts must never change.
func (w *Writer) Queue(channel Channel, parts ...[]byte) (size int) {
	for _, p := range parts {
		size += len(p)
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	q := &w.queued
	if w.closed || w.finishing {
		return 0
	}
	if q.size += headerSize + size; q.size > w.maxQueued {
		w.close()
		return 0
	}
	q.small = binary.BigEndian.AppendUint32(q.small, uint32(channel)<<24|uint32(size))
	for _, p := range parts {
		if len(p) < copyBelow {
			q.small = append(q.small, p...)
		} else {
			q.closeRun()
			q.parts = append(q.parts, p)
		}
	}
	return size
}

// Flush starts writing what is queued.
func (w *Writer) Flush() {
	w.mu.Lock()
	if w.writing || !w.take() {
		w.mu.Unlock()
		return
	}
	w.mu.Unlock()
	if w.socket != nil && w.prepare() {
		w.ready = skip(w.ready, w.socket.tryWrite(w.ready))
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	if unfinished := len(w.ready)+len(w.unsealed) > 0; !w.closed && (unfinished || w.take()) {
		w.helper.Go(w.drain)
	}
}

// take makes the queued frames current, or gives up the right to write if there are none.
func (w *Writer) take() bool {
	w.current.reset()
	if w.writing = w.queued.size > 0; !w.writing {
		if w.finishing {
			closeWrite(w.conn.raw)
		}
		return false
	}
	w.queued.closeRun()
	w.current, w.queued = w.queued, w.current
	if w.conn.under == nil {
		w.ready = w.current.parts
	} else {
		w.unsealed = w.current.parts
	}
	return true
}

// prepare encrypts some more if need be, and reports whether anything is ready for the socket.
func (w *Writer) prepare() bool {
	if len(w.ready) > 0 || len(w.unsealed) == 0 {
		return len(w.ready) > 0
	}
	for done := 0; done < sealAtOnce && len(w.unsealed) > 0; {
		record := w.nextRecord()
		if _, err := w.conn.stream.Write(record); err != nil {
			w.conn.Close()
		}
		done += len(record)
	}
	w.sealed = w.conn.under.swap(w.sealed)
	w.sealedParts[0] = w.sealed
	w.ready = w.sealedParts[:]
	return true
}

// nextRecord takes a full record if there is that much, and copies only where it spans parts.
func (w *Writer) nextRecord() []byte {
	record := w.unsealed[0]
	if len(record) < recordSize && len(w.unsealed) > 1 {
		w.plain = w.plain[:0]
		for _, p := range w.unsealed {
			if w.plain = append(w.plain, p[:min(len(p), recordSize-len(w.plain))]...); len(w.plain) == recordSize {
				break
			}
		}
		record = w.plain
	}
	record = record[:min(len(record), recordSize)]
	w.unsealed = skip(w.unsealed, len(record))
	return record
}

// skip drops the first n bytes.
func skip(parts [][]byte, n int) [][]byte {
	for len(parts) > 0 && n >= len(parts[0]) {
		n, parts = n-len(parts[0]), parts[1:]
	}
	if n > 0 {
		parts[0] = parts[0][n:]
	}
	return parts
}

func (w *Writer) drain() {
	for more := true; more; {
		for w.prepare() {
			if _, err := w.ready.WriteTo(w.conn.raw); err != nil {
				w.Close()
				return
			}
		}
		w.mu.Lock()
		more = w.take()
		w.mu.Unlock()
	}
}

// Finish writes what is queued and then tells the peer that no more will come. The reader fails when the peer has
// closed its end, or after a short while.
func (w *Writer) Finish() {
	_ = w.conn.raw.SetDeadline(time.Now().Add(lingerFor)) // fails only if it is closed already
	w.mu.Lock()
	w.finishing = true
	w.mu.Unlock()
	w.Flush()
}

// Close breaks the connection, and drops what is queued.
func (w *Writer) Close() {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.close()
}

func (w *Writer) close() {
	w.closed, w.queued = true, batch{}
	w.conn.Close()
}

// Wait returns once the Writer has no goroutine. Close must have been called.
func (w *Writer) Wait() { w.helper.Wait() }
