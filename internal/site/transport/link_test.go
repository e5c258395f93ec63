package transport

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"testing"
	"testing/synctest"
	"time"

	"github.com/isis-go/toolkit/internal/wire"
)

const testFrame = 384 << 10

// pipe is one direction of a link over loopback.
func pipe(t testing.TB, maxQueued int, secret ...string) (*Writer, *Reader) {
	a, b := &end{secure: secretOf(t, secret...), hello: helloOf("a")}, &end{secure: secretOf(t, secret...), hello: helloOf("b")}
	if meet(t, a, b); a.err != nil || b.err != nil {
		t.Fatal(a.err, b.err)
	}
	_, w := a.conn.Link(Limits{testFrame, maxQueued})
	r, _ := b.conn.Link(Limits{testFrame, maxQueued})
	t.Cleanup(func() { w.Close(); w.Wait() })
	return w, r
}

var modes = map[string][]string{"plain": nil, "tls": {"x"}}

// Nothing is read until everything is queued, so the socket fills, and a writer that blocked would hang the test.
func TestFramesArriveIntactThroughAFullSocket(t *testing.T) {
	for mode, secret := range modes {
		t.Run(mode, func(t *testing.T) {
			w, r := pipe(t, 1<<30, secret...)
			random := rand.New(rand.NewPCG(1, 2))
			source := make([]byte, testFrame)
			_, _ = rand.NewChaCha8([32]byte{}).Read(source)
			var sent []Frame
			for total := 0; total < 24<<20; {
				var parts [][]byte
				for range random.IntN(4) {
					parts = append(parts, source[random.IntN(1000):][:random.IntN(1<<random.IntN(18))])
				}
				channel := Channel(random.IntN(2))
				total += w.Queue(channel, parts...)
				sent = append(sent, Frame{channel, bytes.Join(parts, nil)})
				if random.IntN(3) == 0 {
					w.Flush()
				}
			}
			w.Flush()
			var got []Frame
			for len(got) < len(sent) {
				var err error
				if got, err = r.Read(got); err != nil {
					t.Fatal(err)
				}
			}
			for i := range sent { // only now, to show that no buffer was reused
				if got[i].Channel != sent[i].Channel || !bytes.Equal(got[i].Bytes, sent[i].Bytes) {
					t.Fatalf("frame %d of %d bytes came as %d other bytes", i, len(sent[i].Bytes), len(got[i].Bytes))
				}
			}
		})
	}
}

func TestFinishSendsWhatIsQueued(t *testing.T) {
	for mode, secret := range modes {
		w, r := pipe(t, 1<<20, secret...)
		w.Queue(Protocol, []byte("last"), []byte(" words"))
		w.Finish()
		frames, err := r.Read(nil)
		if err != nil || string(frames[0].Bytes) != "last words" {
			t.Fatal(mode, frames, err)
		}
		if _, err := r.Read(nil); !errors.Is(err, io.EOF) {
			t.Fatal(mode, err)
		}
	}
}

func TestAPeerThatNeverReadsIsGivenUp(t *testing.T) {
	w, _ := pipe(t, 1<<20)
	part := make([]byte, 64<<10)
	for range 2000 {
		if w.Queue(Protocol, part) == 0 {
			return
		}
		w.Flush()
	}
	t.Fatal("the queue has no bound")
}

func TestBadHeadersAreRefusedAfterTheGoodFrames(t *testing.T) {
	for _, header := range []string{"\x00\xff\xff\xff", "\x07\x00\x00\x01"} {
		r := &Reader{from: bytes.NewBufferString("\x00\x00\x00\x02ok" + header), maxFrame: testFrame, scratch: make([]byte, minScratch)}
		if frames, err := r.Read(nil); err != nil || len(frames) != 1 {
			t.Fatal(frames, err)
		}
		if _, err := r.Read(nil); !errors.Is(err, wire.ErrMalformed) {
			t.Fatal(err)
		}
	}
}

// drip gives a hundred bytes at a time, each after a pause.
type drip struct {
	io.Reader
	pause time.Duration
}

func (d drip) Read(b []byte) (int, error) {
	time.Sleep(d.pause)
	return d.Reader.Read(b[:min(len(b), 100)])
}

func TestOnlyASlowFrameIsReported(t *testing.T) {
	for _, c := range []struct{ size, frames, reports int }{{296, 50, 0}, {996, 1, 2}, {9996, 1, 24}} {
		synctest.Test(t, func(t *testing.T) {
			frame := append([]byte{0, 0, byte(c.size >> 8), byte(c.size)}, make([]byte, c.size)...)
			from := drip{bytes.NewReader(bytes.Repeat(frame, c.frames)), 25 * time.Millisecond}
			r, reports := &Reader{from: from, maxFrame: testFrame, scratch: make([]byte, minScratch)}, 0
			r.WatchSlow(100*time.Millisecond, func() { reports++ })
			for range c.frames {
				if frames, err := r.Read(nil); err != nil || len(frames[0].Bytes) != c.size {
					t.Fatal(frames, err)
				}
			}
			if reports != c.reports {
				t.Errorf("%+v: %d reports", c, reports)
			}
		})
	}
}

func BenchmarkLink(b *testing.B) {
	for _, mode := range []string{"plain", "tls"} {
		for _, size := range []int{128, 256 << 10} {
			b.Run(fmt.Sprint(mode, "/", size), func(b *testing.B) {
				w, r := pipe(b, 1<<30, modes[mode]...)
				header, body := make([]byte, 20), make([]byte, size)
				var frames []Frame
				b.SetBytes(int64(size))
				b.ReportAllocs()
				for b.Loop() {
					w.Queue(Protocol, header, body)
					w.Flush()
					var err error
					if frames, err = r.Read(frames[:0]); err != nil {
						b.Fatal(err)
					}
				}
			})
		}
	}
}
