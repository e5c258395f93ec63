package replica

import (
	"cmp"
	"context"
	"io"
	"runtime"
)

// watchedWriter tells a destination that failed from a source that did.
type watchedWriter struct {
	to  io.Writer
	err error
}

func (w *watchedWriter) Write(b []byte) (n int, err error) {
	n, w.err = w.to.Write(b)
	return n, w.err
}

// watchedReader tells a source that failed from bytes that do not decode.
type watchedReader struct {
	from io.Reader
	read int64
	err  error
}

func (w *watchedReader) Read(b []byte) (int, error) {
	n, err := w.from.Read(b)
	if w.read += int64(n); err != nil && err != io.EOF {
		w.err = err
	}
	return n, err
}

// blame prefers the source's own error to one that it may have caused.
func (w *watchedReader) blame(err error) error { return cmp.Or(w.err, err) }

// contextReader and contextWriter let a long decoding or encoding be given up.
type contextReader struct {
	ctx  context.Context
	from io.Reader
}

func (c contextReader) Read(b []byte) (int, error) {
	if err := context.Cause(c.ctx); err != nil {
		return 0, err
	}
	return c.from.Read(b)
}

type contextWriter struct {
	ctx context.Context
	to  io.Writer
}

func (c contextWriter) Write(b []byte) (int, error) {
	if err := context.Cause(c.ctx); err != nil {
		return 0, err
	}
	runtime.Gosched() // or operations wait out the encoder's whole time slice
	return c.to.Write(b)
}
