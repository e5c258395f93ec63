package transport

import (
	"errors"
	"testing"

	"golang.org/x/sys/unix"
)

func TestTheKernelHoldsLittleThatIsUnsent(t *testing.T) {
	w, _ := pipe(t, 1<<30)
	parts := [][]byte{make([]byte, 8<<20)}
	for w.socket.tryWrite(parts) > 0 { // nobody reads, so this ends
	}
	err := w.socket.raw.Control(func(fd uintptr) {
		if unsent, err := unix.IoctlGetInt(int(fd), unix.SIOCOUTQNSD); err != nil || unsent > 2*maxUnsent {
			t.Errorf("%d bytes are unsent, error %v", unsent, err)
		}
	})
	if err != nil {
		t.Fatal(err)
	}
}

func TestTheSendBufferIsAsLargeAsTheSystemAllows(t *testing.T) {
	const wanted = 64 << 20
	var granted, least, first, grown int
	if !readSetting("core/wmem_max", &granted) || !readSetting("ipv4/tcp_wmem", &least, &first, &grown) {
		t.Skip("the system hides its limits")
	}
	w, _ := pipe(t, wanted)
	err := w.socket.raw.Control(func(fd uintptr) {
		size, err := unix.GetsockoptInt(int(fd), unix.SOL_SOCKET, unix.SO_SNDBUF)
		fixed := 2 * min(granted, wanted/2)
		if err != nil || fixed > grown && size != fixed || fixed < grown && size == fixed {
			t.Errorf("it has %d bytes; %d can be asked for, or it can grow to %d; error %v", size, fixed, grown, err)
		}
	})
	if err != nil {
		t.Fatal(err)
	}
}

func TestALinkRetransmitsSoonerThanTheDefault(t *testing.T) {
	w, _ := pipe(t, 1<<20)
	err := w.socket.raw.Control(func(fd uintptr) {
		for option, want := range map[int]int{
			unix.TCP_THIN_LINEAR_TIMEOUTS: 1, unix.TCP_RTO_MIN_US: int(leastTimeout.Microseconds()),
		} {
			got, err := unix.GetsockoptInt(int(fd), unix.IPPROTO_TCP, option)
			if !errors.Is(err, unix.ENOPROTOOPT) && got != want {
				t.Errorf("option %d is %d, want %d; error %v", option, got, want, err)
			}
		}
	})
	if err != nil {
		t.Fatal(err)
	}
}
