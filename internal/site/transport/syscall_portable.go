//go:build darwin || (linux && race)

package transport

import "golang.org/x/sys/unix"

// The race detector learns from these calls that a write comes before the read of it.

func sysRead(fd uintptr, b []byte) (int, error) { return unix.Read(int(fd), b) }

type vectors struct{}

// write returns how many bytes the socket took, or less than one.
func (*vectors) write(fd uintptr, parts [][]byte) int {
	n, _ := unix.Writev(int(fd), parts)
	return n
}
