package transport

import (
	"fmt"
	"os"

	"golang.org/x/sys/unix"
)

// widenSendBuffer asks for a send buffer of up to size bytes, since it bounds what TCP has in flight. Asking stops the
// kernel from growing the buffer by itself, and the two ways have separate limits, so it asks only if that gives more.
func widenSendBuffer(fd, size int) {
	var granted, least, first, grown int
	if !readSetting("core/wmem_max", &granted) || !readSetting("ipv4/tcp_wmem", &least, &first, &grown) {
		return
	}
	if half := min(granted, size/2); 2*half > grown { // the kernel doubles what is asked
		_ = unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_SNDBUF, half) // the link works without it
	}
}

func readSetting(name string, numbers ...any) bool {
	text, err := os.ReadFile("/proc/sys/net/" + name)
	if err == nil {
		_, err = fmt.Sscan(string(text), numbers...)
	}
	return err == nil
}
