//go:build !linux && !darwin

package transport

import (
	"io"
	"net"
)

// socket cannot write without blocking on this system, so every write goes through a goroutine.
type socket struct{}

func newSocket(net.Conn) *socket { return nil }

func (*socket) tryWrite([][]byte) int { return 0 }

func tune(net.Conn, int) {}

func newSocketReader(c net.Conn) io.Reader { return c }
