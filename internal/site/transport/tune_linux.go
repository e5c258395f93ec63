package transport

import (
	"fmt"
	"os"
	"time"

	"golang.org/x/sys/unix"
)

// leastTimeout replaces TCP's 200 ms. It is above the 40 ms for which Linux delays an acknowledgement.
const leastTimeout = 60 * time.Millisecond

// tuneKernel has TCP retransmit sooner, and not back off at first while little is in flight. By default three losses in
// a row silence a connection for 1.4 s, and a lossy path then looks dead. Kernels before 6.15 refuse the first option.
func tuneKernel(fd, inFlight int) {
	_ = unix.SetsockoptInt(fd, unix.IPPROTO_TCP, unix.TCP_RTO_MIN_US, int(leastTimeout/time.Microsecond))
	_ = unix.SetsockoptInt(fd, unix.IPPROTO_TCP, unix.TCP_THIN_LINEAR_TIMEOUTS, 1)
	widenSendBuffer(fd, inFlight)
}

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
