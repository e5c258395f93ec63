package socket

import (
	"context"
	"errors"
	"io"
	"net"
	"reflect"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/port"
)

const stallLimit = 10 * time.Second

// rig is a server between a mock site and the client's end of a pipe.
type rig struct {
	t      *testing.T
	conn   net.Conn
	out    frameWriter
	served chan error
	client port.Client // as the site sees it
}

func (*rig) ID() ids.ProcessID        { return alice }
func (*rig) Wake()                    {}
func (*rig) FailAfter() time.Duration { return time.Hour }

func newRig(t *testing.T) *rig {
	near, far := net.Pipe()
	r := &rig{t: t, conn: near, served: make(chan error, 1)}
	r.out.write = func(b []byte) error { _, err := near.Write(b); return err }
	go func() {
		r.served <- Serve(far, func(name string, c port.Client) (port.Host, error) {
			if name == "unwanted" {
				return nil, errors.New("the daemon is full")
			}
			r.client = c
			return r, nil
		}, stallLimit)
	}()
	t.Cleanup(func() { _ = near.Close() })
	return r
}

func (r *rig) open() *Client {
	c, err := Open(r.t.Context(), r.conn, "alice")
	if err != nil || c.ID() != alice || c.StallAfter() != stallLimit || c.FailAfter() != time.Hour {
		r.t.Fatalf("opened %+v, %v", c, err)
	}
	return c
}

func (r *rig) send(request port.Request) error {
	r.out.end(maxVersion.appendRequest(r.out.begin(), request))
	return r.out.flush()
}

// failed checks that the site is told of the failure last, and that Serve gives the reason.
func (r *rig) failed(reason string) {
	r.t.Helper()
	if err := <-r.served; err == nil || !strings.Contains(err.Error(), reason) {
		r.t.Errorf("Serve returned %v, want %q", err, reason)
	}
	if got := r.client.Take(nil); len(got) == 0 || !reflect.DeepEqual(got[len(got)-1], &port.Exit{Failed: true}) {
		r.t.Errorf("the site's %d requests do not end with a failure", len(got))
	}
}

// script is a process that makes some requests and records its events.
type script struct {
	mu       sync.Mutex
	requests []port.Request
	events   []port.Event
	working  bool
}

func (s *script) Working() bool { return s.working }
func (s *script) Written()      {}

func (s *script) Take(into []port.Request) []port.Request {
	s.mu.Lock()
	defer s.mu.Unlock()
	into, s.requests = append(into, s.requests...), nil
	return into
}

func (s *script) Receive(events []port.Event) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.events = append(s.events, events...)
}

func (s *script) endedWith(t *testing.T, cause port.Cause, detail string) {
	t.Helper()
	synctest.Wait()
	if e, ok := s.events[len(s.events)-1].(*port.Ended); !ok || e.Cause != cause || !strings.Contains(e.Detail, detail) {
		t.Errorf("the last event is %+v, want cause %d and %q", s.events[len(s.events)-1], cause, detail)
	}
}

func inBubble(t *testing.T, test func(*rig)) {
	synctest.Test(t, func(t *testing.T) { test(newRig(t)) })
}

func TestEverythingCrossesInOrder(t *testing.T) {
	inBubble(t, func(r *rig) {
		c, s := r.open(), &script{requests: everyRequest}
		c.Start(s)
		c.Wake()
		synctest.Wait()
		// Nothing was delivered, so nothing can have been consumed.
		want := slices.DeleteFunc(slices.Clone(everyRequest), func(r port.Request) bool { _, ok := r.(*port.Consumed); return ok })
		if got := r.client.Take(nil); !reflect.DeepEqual(got, want) {
			r.t.Errorf("the site got %+v", got)
		}
		r.client.Receive(everyEvent)
		err := <-r.served
		if synctest.Wait(); err != nil || !reflect.DeepEqual(s.events, everyEvent) {
			r.t.Errorf("the process got %+v, and Serve returned %v", s.events, err)
		}
	})
}

func TestClientThatDiesFailsAfterItsCasts(t *testing.T) {
	inBubble(t, func(r *rig) {
		c := r.open()
		_ = r.send(everyRequest[0])
		c.Close()
		if err := <-r.served; err == nil {
			r.t.Error("Serve reported an orderly end")
		}
		if got := r.client.Take(nil); !reflect.DeepEqual(got, []port.Request{everyRequest[0], &port.Exit{Failed: true}}) {
			r.t.Errorf("the site got %+v", got)
		}
	})
}

func TestClientThatStopsReadingIsEvictedAndToldLater(t *testing.T) {
	inBubble(t, func(r *rig) {
		c, s := r.open(), new(script)
		r.client.Receive([]port.Event{&someView})
		time.Sleep(stallLimit - time.Second)
		if got := r.client.Take(nil); len(got) > 0 {
			r.t.Errorf("evicted early: %+v", got)
		}
		time.Sleep(2 * time.Second)
		c.Start(s)
		r.failed("took nothing")
		s.endedWith(r.t, port.SlowConsumer, "took nothing")
	})
}

func TestClientThatItsSiteEvictsIsSparedItsBacklog(t *testing.T) {
	inBubble(t, func(r *rig) {
		c, s := r.open(), new(script)
		r.client.Receive(slices.Repeat(everyEvent[:1], 100_000))
		synctest.Wait()
		r.client.Receive([]port.Event{&someView, &port.Ended{Cause: port.SlowConsumer, Detail: "it lagged"}})
		c.Start(s)
		if err := <-r.served; err == nil || !strings.Contains(err.Error(), "it lagged") {
			r.t.Errorf("Serve returned %v", err)
		}
		s.endedWith(r.t, port.SlowConsumer, "it lagged")
		if got := r.client.Take(nil); len(got) > 0 || len(s.events) > 10_000 {
			r.t.Errorf("the site got %+v, and the process %d events", got, len(s.events))
		}
	})
}

func TestClientThatNeverComesBackIsDropped(t *testing.T) {
	inBubble(t, func(r *rig) {
		r.open()
		r.client.Receive(everyEvent[:1])
		r.failed("took nothing")
	})
}

func TestFrozenClientIsEvictedThoughNoWriteBlocks(t *testing.T) {
	inBubble(t, func(r *rig) {
		r.open()
		go func() { _, _ = io.Copy(io.Discard, r.conn) }() // the kernel's buffer
		r.client.Receive(everyEvent[:1])
		start := time.Now()
		r.failed("took nothing")
		if d := time.Since(start); d < stallLimit || d > stallLimit*5/4 {
			r.t.Errorf("evicted after %v", d)
		}
	})
}

func TestLiveClientMayTakeItsTime(t *testing.T) {
	inBubble(t, func(r *rig) {
		s := new(script)
		r.open().Start(s)
		r.client.Receive(everyEvent[:1])
		time.Sleep(10 * stallLimit)
		synctest.Wait()
		if got := r.client.Take(nil); len(got) > 0 || len(s.events) != 1 {
			r.t.Errorf("the site got %+v, and the process %+v", got, s.events)
		}
	})
}

func TestLiveClientThatHoldsSendersUpMustConsume(t *testing.T) {
	backlog := []port.Event{&port.Delivery{From: alice, Kind: port.CBCAST, Groups: toG.Groups, Payload: make([]byte, 5<<20)}}
	inBubble(t, func(r *rig) {
		s, start := new(script), time.Now()
		r.open().Start(s)
		r.client.Receive(backlog)
		r.failed("consumed none")
		if d := time.Since(start); d < stallLimit || d > stallLimit*5/4 {
			r.t.Errorf("evicted after %v", d)
		}
		s.endedWith(r.t, port.SlowConsumer, "consumed none")
	})
	inBubble(t, func(r *rig) {
		r.open().Start(&script{working: true})
		r.client.Receive(backlog)
		if time.Sleep(10 * stallLimit); len(r.served) > 0 {
			r.t.Errorf("a client at work was ended: %v", <-r.served)
		}
	})
}

func TestClientThatIgnoresItsBoundsIsEnded(t *testing.T) {
	for reason, request := range map[string]port.Request{
		"flow control": &port.Cast{Kind: port.CBCAST, To: toG, Payload: make([]byte, 1<<20)},
		"outstanding":  &port.Flush{Ticket: 1},
		"no destinat":  &port.Cast{Kind: port.CBCAST},
		"requests or":  &port.Monitor{Process: ids.ProcessID{Site: ids.SiteID{Name: "z"}, Number: 1, Name: "p"}},
	} {
		inBubble(t, func(r *rig) {
			s := new(script)
			r.open().Start(s)
			for n := 0; n < 2*maxUnanswered && r.out.err == nil; n++ {
				r.out.end(maxVersion.appendRequest(r.out.begin(), request))
			}
			r.failed(reason)
			s.endedWith(r.t, port.SiteClosed, reason)
		})
	}
}

func TestHandshakeRefusals(t *testing.T) {
	for reason, greeting := range map[string]string{
		"first byte":    "GET / HTTP/1.1\r\n\r\n",
		"the limit is":  "\xb1\xff\xff\xff\xff",
		"versions 7 to": "\xb1\x00\x00\x00\x03\x01\x07\x09",
		"empty name":    "\xb1\x00\x00\x00\x04\x01\x01\x01\x00",
		"timeout":       "",
	} {
		inBubble(t, func(r *rig) {
			_, _ = io.WriteString(r.conn, greeting)
			frame, _ := newFrameReader(r.conn).next(maxHandshake)
			_, told := parseWelcome(frame)
			if err := <-r.served; !strings.Contains(err.Error(), reason) || !strings.Contains(told.Error(), reason) || r.client != nil {
				r.t.Errorf("Serve returned %v, and the client was told %v; want %q", err, told, reason)
			}
		})
	}
	inBubble(t, func(r *rig) {
		if _, err := Open(r.t.Context(), r.conn, "unwanted"); err == nil || !strings.Contains(err.Error(), "is full") {
			r.t.Errorf("got error %v", err)
		}
	})
}

func TestOpenHonoursItsContext(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		mute, _ := net.Pipe()
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		if _, err := Open(ctx, mute, "alice"); !errors.Is(err, context.DeadlineExceeded) {
			t.Errorf("got error %v", err)
		}
	})
}

// FuzzServe checks that any stream ends with no process left at the site.
func FuzzServe(f *testing.F) {
	w := frameWriter{buf: []byte{Magic}}
	w.end(appendHello(w.begin(), "alice"), nil)
	for _, request := range everyRequest {
		w.end(maxVersion.appendRequest(w.begin(), request))
		f.Add(slices.Clone(w.buf))
	}
	f.Fuzz(func(t *testing.T, stream []byte) {
		inBubble(t, func(r *rig) {
			go func() { _, _ = io.Copy(io.Discard, r.conn) }()
			_, _ = r.conn.Write(stream)
			synctest.Wait()
			_ = r.conn.Close()
			if err := <-r.served; r.client != nil {
				got := r.client.Take(nil)
				if _, ok := got[len(got)-1].(*port.Exit); !ok {
					r.t.Errorf("the last request is %+v, and Serve returned %v", got[len(got)-1], err)
				}
			}
		})
	})
}
