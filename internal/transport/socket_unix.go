//go:build linux || darwin

package transport

import (
	"net"
	"syscall"

	"golang.org/x/sys/unix"
)

// maxVectors is the system's limit for one writev.
const maxVectors = 1024

// socket writes without blocking.
type socket struct {
	raw     syscall.RawConn
	attempt func(fd uintptr) bool // made once, so that a write allocates no closure
	parts   [][]byte
	written int
}

func newSocket(c net.Conn) *socket {
	tcp, ok := c.(*net.TCPConn)
	if !ok {
		return nil
	}
	raw, err := tcp.SyscallConn()
	if err != nil {
		return nil
	}
	s := &socket{raw: raw}
	s.attempt = func(fd uintptr) bool {
		if len(s.parts) == 1 {
			s.written, _ = unix.Write(int(fd), s.parts[0])
		} else {
			s.written, _ = unix.Writev(int(fd), s.parts[:min(len(s.parts), maxVectors)])
		}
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
