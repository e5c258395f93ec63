//go:build !race

package transport

import (
	"syscall"
	"unsafe"
)

// These calls never block, so they need not be announced to Go's scheduler. Announcing one wakes the scheduler's
// monitor thread whenever the program has been idle, which is at every hop of a lone message.

func sysRead(fd uintptr, b []byte) (int, error) {
	n, _, errno := syscall.RawSyscall(syscall.SYS_READ, fd, uintptr(unsafe.Pointer(unsafe.SliceData(b))), uintptr(len(b)))
	if errno != 0 {
		return 0, errno
	}
	return int(n), nil
}

type vectors []syscall.Iovec

// write returns how many bytes the socket took, or less than one.
func (v *vectors) write(fd uintptr, parts [][]byte) int {
	list := (*v)[:0]
	for _, p := range parts {
		list = append(list, syscall.Iovec{Base: unsafe.SliceData(p)})
		list[len(list)-1].SetLen(len(p))
	}
	n, _, _ := syscall.RawSyscall(syscall.SYS_WRITEV, fd, uintptr(unsafe.Pointer(unsafe.SliceData(list))), uintptr(len(list)))
	clear(list)
	*v = list
	return int(n)
}
