package transport

import (
	"errors"
	"net"
	"slices"
	"sync"
	"time"
)

// MaxPending bounds the accepted connections that have not finished their handshake. Past it the oldest is dropped, not
// the newest, so that silent connections cannot keep a real site out.
const MaxPending = 256

// Serve accepts connections until the listener is closed, and then waits for its goroutines. Each connection gets one,
// in which to call shake, and then the function that shake returns unless that is nil.
func Serve(l net.Listener, shake func(net.Conn) (use func()), failed func(error)) {
	var (
		handlers sync.WaitGroup
		mu       sync.Mutex
		pending  []net.Conn // oldest first
	)
	for {
		raw, err := l.Accept()
		if errors.Is(err, net.ErrClosed) {
			break
		}
		if err != nil { // out of descriptors, most likely
			failed(err)
			time.Sleep(50 * time.Millisecond)
			continue
		}
		mu.Lock()
		if len(pending) == MaxPending {
			pending[0].Close()
			pending = slices.Delete(pending, 0, 1)
		}
		pending = append(pending, raw)
		mu.Unlock()
		handlers.Go(func() {
			use := shake(raw)
			mu.Lock()
			pending = slices.DeleteFunc(pending, func(p net.Conn) bool { return p == raw })
			mu.Unlock()
			if use != nil {
				use()
			}
		})
	}
	mu.Lock()
	for _, raw := range pending {
		raw.Close()
	}
	mu.Unlock()
	handlers.Wait()
}
