package transport

import (
	"bytes"
	"crypto/tls"
	"errors"
	"io"
	"net"
	"net/netip"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/goleak"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/site/memnet"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

var loopback = netip.MustParseAddrPort("127.0.0.1:0")

func helloOf(name string) Hello {
	return Hello{
		Lowest: 1, Highest: 1, Cluster: "c", Founding: 7,
		Site: ids.SiteID{Name: name, Incarnation: 9}, Run: 3, Addr: name + ":1",
	}
}

// answer gives every dialler the same hello.
func answer(raw net.Conn, secure *tls.Config, own Hello) (*Conn, error) {
	return Answer(raw, secure, func(Hello) Hello { return own })
}

// secretOf stretches words into secrets. With none there is no TLS.
func secretOf(t testing.TB, words ...string) *tls.Config {
	if len(words) == 0 {
		return nil
	}
	words = append(words, "")
	secure, err := NewTLS([]byte(strings.Repeat(words[0], MinSecret)), []byte(strings.Repeat(words[1], MinSecret)))
	if err != nil {
		t.Fatal(err)
	}
	return secure
}

type end struct {
	secure *tls.Config
	hello  Hello
	conn   *Conn
	err    error
}

// meet shakes hands over loopback.
func meet(t testing.TB, dialler, acceptor *end) {
	l, err := TCP{}.Listen(loopback)
	if err != nil {
		t.Fatal(err)
	}
	defer l.Close()
	near, err := net.Dial("tcp", l.Addr().String())
	if err != nil {
		t.Fatal(err)
	}
	far, err := l.Accept()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { near.Close(); far.Close() })
	answered := make(chan struct{})
	go func() {
		defer close(answered)
		acceptor.conn, acceptor.err = answer(far, acceptor.secure, acceptor.hello)
	}()
	dialler.conn, dialler.err = Greet(near, dialler.secure, dialler.hello)
	<-answered
}

func TestBothEndsAgreeOnTheOutcome(t *testing.T) {
	for name, c := range map[string]struct {
		a, b  []string
		edit  func(*Hello)
		cause string
	}{
		"plain":               {},
		"one secret":          {a: []string{"x"}, b: []string{"x"}},
		"rotation begun":      {a: []string{"x", "y"}, b: []string{"x"}},
		"rotation half way":   {a: []string{"y", "x"}, b: []string{"x", "y"}},
		"rotation ending":     {a: []string{"y"}, b: []string{"y", "x"}},
		"overlapping version": {edit: func(h *Hello) { h.Highest = 5 }},
		"another founding":    {edit: func(h *Hello) { h.Founding++ }},
		"rotation too soon":   {a: []string{"y", "x"}, b: []string{"x"}, cause: "secrets differ"},
		"another secret":      {a: []string{"x"}, b: []string{"y"}, cause: "secrets differ"},
		"no secret":           {a: []string{"x"}, cause: "has a secret"},
		"another cluster":     {edit: func(h *Hello) { h.Cluster = "d" }, cause: "cluster names differ"},
		"another version":     {edit: func(h *Hello) { h.Lowest, h.Highest = 2, 3 }, cause: "speaks only level 1"},
	} {
		t.Run(name, func(t *testing.T) {
			for _, swapped := range []bool{false, true} {
				a, b := &end{secure: secretOf(t, c.a...), hello: helloOf("a")}, &end{secure: secretOf(t, c.b...), hello: helloOf("b")}
				if c.edit != nil {
					c.edit(&a.hello)
				}
				if swapped {
					a, b = b, a
				}
				meet(t, a, b)
				for own, other := range map[*end]*end{a: b, b: a} {
					mismatch, ok := errors.AsType[*Mismatch](own.err)
					if c.cause == "" && (own.err != nil || own.conn.Peer != other.hello) {
						t.Errorf("%s got %+v, %v", own.hello.Site, own.conn, own.err)
					} else if c.cause != "" && (!ok || !strings.Contains(mismatch.Cause, c.cause)) {
						t.Errorf("%s got %v, want a mismatch that says %q", own.hello.Site, own.err, c.cause)
					}
				}
			}
		})
	}
}

func TestSilentConnectionsAreBoundedAndKeepNobodyOut(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		host := memnet.New(0).Host(loopback.Addr())
		l, _ := host.Listen(loopback)
		addr := l.Addr().(*net.TCPAddr).AddrPort()
		defer l.Close()
		dropped := make(chan error, 3*MaxPending)
		go Serve(l, func(raw net.Conn) func() {
			if _, err := answer(raw, nil, helloOf("a")); err != nil {
				dropped <- err
			}
			return nil
		}, func(err error) { t.Error(err) })

		for range 2 * MaxPending {
			if _, err := host.Dial(t.Context(), addr); err != nil {
				t.Fatal(err)
			}
		}
		synctest.Wait()
		if len(dropped) != MaxPending {
			t.Fatalf("%d were dropped, want %d", len(dropped), MaxPending)
		}
		raw, _ := host.Dial(t.Context(), addr)
		if _, err := Greet(raw, nil, helloOf("b")); err != nil {
			t.Fatal("a real site was kept out:", err)
		}
		time.Sleep(HandshakeTimeout)
		synctest.Wait()
		if len(dropped) != 2*MaxPending {
			t.Fatalf("%d silent connections outlived the timeout", 2*MaxPending-len(dropped))
		}
	})
}

// script is a connection that says fixed bytes.
type script struct {
	net.Conn
	says  io.Reader
	heard bytes.Buffer
}

func (s *script) Read(b []byte) (int, error)  { return s.says.Read(b) }
func (s *script) Write(b []byte) (int, error) { return s.heard.Write(b) }
func (*script) SetDeadline(time.Time) error   { return nil }
func (*script) Close() error                  { return nil }

func FuzzHandshake(f *testing.F) {
	valid := append([]byte(openPlain), helloOf("b").encode()...)
	for _, seed := range []string{string(valid), string(valid[:12]), string(valid) + "\x00\x00\x00\x01x\x01\xff\xff\xff",
		"GET / HTTP/1.1\r\n\r\n", openPlain + "\xff\xff", openTLS + "\x16\x03\x01\xff\xff", openTLS + string(valid[5:])} {
		f.Add([]byte(seed))
	}
	secure := secretOf(f, "x")
	f.Fuzz(func(t *testing.T, input []byte) {
		stranger := &script{says: bytes.NewReader(input)}
		if _, err := answer(stranger, secure, helloOf("secretive")); err == nil {
			t.Fatal("admitted without the secret")
		}
		if bytes.Contains(stranger.heard.Bytes(), []byte("secretive")) {
			t.Fatal("a stranger was told the site's name")
		}

		c, err := answer(&script{says: bytes.NewReader(input)}, nil, helloOf("a"))
		if err != nil {
			return
		}
		if again, err := readHello(bytes.NewReader(c.Peer.encode())); err != nil || again != c.Peer {
			t.Fatalf("%+v came back as %+v, %v", c.Peer, again, err)
		}
		reader, _ := c.Link(Limits{Frame: 4096})
		var frames []Frame
		for err == nil {
			frames, err = reader.Read(frames)
		}
		for _, frame := range frames {
			if len(frame.Bytes) > 4096 || !bytes.Contains(input, frame.Bytes) {
				t.Fatalf("read a frame that was not sent, or is too large: %q", frame.Bytes)
			}
		}
	})
}
