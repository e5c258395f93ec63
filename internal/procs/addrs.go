package procs

import (
	"fmt"
	"math/rand/v2"
	"net"
)

// FreeAddrs returns n loopback addresses on which nothing listens. Their ports lie below those that systems hand to
// outgoing connections, so that a killed child finds its own still free.
func FreeAddrs(n int) ([]string, error) {
	var addrs []string
	for tries := 0; len(addrs) < n; tries++ {
		l, err := net.Listen("tcp", fmt.Sprintf("127.0.0.1:%d", 12000+rand.IntN(20000)))
		if err == nil {
			defer l.Close() // not before the end, so that the ports differ
			addrs = append(addrs, l.Addr().String())
		} else if tries > 100*n {
			return nil, fmt.Errorf("finding a free port: %w", err)
		}
	}
	return addrs, nil
}
