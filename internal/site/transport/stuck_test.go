package transport

import (
	"crypto/tls"
	"errors"
	"net"
	"testing"
	"testing/synctest"
)

// narrow loses every large write.
type narrow struct{ net.Conn }

func (narrow) Close() error { return nil } // so that each end meets its own timeout

func (n narrow) Write(b []byte) (int, error) {
	if len(b) > 1400 {
		return len(b), nil
	}
	return n.Conn.Write(b)
}

func TestAPathThatLosesLargePacketsIsRefusedAndNamedAtBothEnds(t *testing.T) {
	for _, secure := range []*tls.Config{nil, secretOf(t, "x")} {
		synctest.Test(t, func(t *testing.T) {
			outcomes := make(chan error)
			near, far := net.Pipe()
			for conn, with := range map[net.Conn]func(net.Conn, *tls.Config, Hello) (*Conn, error){near: Greet, far: answer} {
				go func() {
					_, err := with(narrow{conn}, secure, helloOf("a"))
					outcomes <- err
				}()
			}
			for range 2 {
				if err := <-outcomes; !errors.Is(err, errStuck) {
					t.Errorf("got %v", err)
				}
			}
		})
	}
}
