package transport

import (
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
