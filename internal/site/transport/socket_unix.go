//go:build linux || darwin

package transport

import (
	"io"
	"net"
	"os"
	"syscall"

	"golang.org/x/sys/unix"
)

// maxVectors is the system's limit for one writev.
const maxVectors = 1024

func rawConn(c net.Conn) syscall.RawConn {
	if tcp, ok := c.(*net.TCPConn); ok {
		if raw, err := tcp.SyscallConn(); err == nil {
			return raw
		}
	}
	return nil
}

// maxUnsent is about how much the kernel may hold that it has not begun to send. It takes a fast link 2 ms.
const maxUnsent = 256 << 10

// tune lets a link have up to inFlight bytes on their way. What a slow path cannot take stays in the Writer, where
// closing the connection drops it. The link works untuned, so a kernel may refuse.
func tune(c net.Conn, inFlight int) {
	if raw := rawConn(c); raw != nil {
		_ = raw.Control(func(fd uintptr) {
			if unix.SetsockoptInt(int(fd), unix.IPPROTO_TCP, unix.TCP_NOTSENT_LOWAT, maxUnsent) == nil {
				tuneKernel(int(fd), inFlight)
			}
		})
	}
}

// socket writes without blocking.
type socket struct {
	raw     syscall.RawConn
	attempt func(fd uintptr) bool // made once, so that a write allocates no closure
	parts   [][]byte
	written int
}

func newSocket(c net.Conn) *socket {
	s := &socket{raw: rawConn(c)}
	if s.raw == nil {
		return nil
	}
	var v vectors
	s.attempt = func(fd uintptr) bool {
		s.written = v.write(fd, s.parts[:min(len(s.parts), maxVectors)])
		return true
	}
	return s
}

// tryWrite returns how many bytes the socket took. It leaves errors for a blocking write to find.
func (s *socket) tryWrite(parts [][]byte) int {
	s.parts, s.written = parts, 0
	_ = s.raw.Write(s.attempt)
	s.parts = nil
	return max(s.written, 0)
}

// socketReader is the connection's Read, by way of sysRead.
type socketReader struct {
	raw     syscall.RawConn
	attempt func(fd uintptr) bool
	into    []byte
	n       int
	err     error
}

func newSocketReader(c net.Conn) io.Reader {
	r := &socketReader{raw: rawConn(c)}
	if r.raw == nil {
		return c
	}
	r.attempt = func(fd uintptr) bool {
		for r.err = syscall.EINTR; r.err == syscall.EINTR; {
			r.n, r.err = sysRead(fd, r.into)
		}
		return r.err != syscall.EAGAIN
	}
	return r
}

func (r *socketReader) Read(b []byte) (int, error) {
	r.into = b
	err := r.raw.Read(r.attempt)
	r.into = nil
	switch {
	case err != nil:
		return 0, err
	case r.err != nil:
		return 0, os.NewSyscallError("read", r.err)
	case r.n == 0 && len(b) > 0:
		return 0, io.EOF
	}
	return r.n, nil
}
