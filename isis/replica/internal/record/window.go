package record

import "io"

// A window looks ahead in a stream.
type window struct {
	from  io.Reader
	store []byte
	ahead []byte // read and not yet taken; a part of store
	end   error  // why there is no more to read
}

// peek returns the next n bytes, or fewer if the stream ends. They are valid until the next peek.
func (w *window) peek(n int) []byte {
	if n > cap(w.ahead) && w.end == nil {
		if size := n + min(n, pieceSize); size > len(w.store) { // with slack, so that most peeks move nothing
			w.store = make([]byte, size)
		}
		w.ahead = append(w.store[:0], w.ahead...)
	}
	for len(w.ahead) < n && w.end == nil {
		var got int
		got, w.end = w.from.Read(w.ahead[len(w.ahead):cap(w.ahead)])
		w.ahead = w.ahead[:len(w.ahead)+got]
	}
	return w.ahead[:min(n, len(w.ahead))]
}

// take consumes n bytes that were peeked at.
func (w *window) take(n int) []byte {
	b := w.ahead[:n:n]
	w.ahead = w.ahead[n:]
	return b
}

// item takes the next item, however large. The window grows by what has come, not by what a head claims.
func (w *window) item() ([]byte, error) {
	for n := max(len(w.store)/2, maxHead); ; n *= 2 {
		b := w.peek(n)
		if size := span(b, 1); size >= 0 {
			return w.take(size), nil
		}
		if len(b) < n {
			return nil, errIncomplete
		}
	}
}
