package isis

import (
	"bytes"
	"context"
	"errors"
	"io"
	"math/rand/v2"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/port"
)

// idleHost is a site that does only what the test makes it do.
type idleHost struct{ wakes int }

func (*idleHost) ID() ids.ProcessID {
	return ids.ProcessID{Site: ids.SiteID{Name: "a"}, Number: 1, Name: "p"}
}
func (h *idleHost) Wake()                  { h.wakes++ }
func (*idleHost) FailAfter() time.Duration { return 0 }

// onIdleHost returns a process that knows of group "g".
func onIdleHost(t testing.TB, opts ...ProcessOption) (*Process, *siteClient, *idleHost) {
	host := new(idleHost)
	p, err := newProcess("p", func(port.Client) (port.Host, error) { return host, nil }, opts)
	if err != nil {
		t.Fatal(err)
	}
	site := (*siteClient)(p)
	site.Receive([]port.Event{&port.Found{Group: "g", Exists: true, Lasting: true}})
	t.Cleanup(func() { site.Receive([]port.Event{&port.Ended{Cause: port.SiteClosed}}) })
	return p, site, host
}

func TestPackingKeepsEveryMessageAndItsCost(t *testing.T) {
	p, site, _ := onIdleHost(t)
	rng, pattern := rand.New(rand.NewPCG(1, 2)), bytes.Repeat([]byte("0123456789abcde"), 20<<10)
	for range 200 {
		var bodies [][]byte
		for label := ""; p.out.windows.below(ordinaryWindow, sendWindow) && rng.IntN(100) > 0; {
			if rng.IntN(20) == 0 {
				label += "x"
			}
			bodies = append(bodies, pattern[rng.IntN(15):][:rng.IntN(1<<rng.IntN(19))])
			if err := p.CBCast(t.Context(), To("g"), bodies[len(bodies)-1], Label(label)); err != nil {
				t.Fatal(err)
			}
		}
		for _, request := range site.Take(nil) {
			c, count := request.(*port.Cast), 0
			for e, r := openEnvelope(c.Payload), (record{}); e.records.next(&r); bodies = bodies[1:] {
				if count++; !bytes.Equal(r.body, bodies[0]) {
					t.Fatal("a body changed")
				}
			}
			if count > 1 && len(c.Payload) > maxBatch {
				t.Fatalf("a batch of %d bytes", len(c.Payload))
			}
			site.Receive([]port.Event{&port.Released{Cost: port.CostOf(c.Payload)}})
		}
		if len(bodies) > 0 || !p.out.windows.empty() {
			t.Fatalf("%d messages missing, and %d in flight", len(bodies), p.out.windows.inFlight)
		}
	}
}

func TestCostsArePaidForEachBatch(t *testing.T) {
	const messages = 5000 // twice as many must fit in the window
	handled, n := make(chan struct{}), 0
	p, site, host := onIdleHost(t, OnDirect(func(context.Context, *Message) {
		if n++; n%messages == 0 {
			handled <- struct{}{}
		}
	}))
	ctx, body := t.Context(), make([]byte, 100)
	if err := p.ABCast(ctx, To("g"), body); err != nil || cap(p.out.buf) > 256 {
		t.Fatalf("a lone message got a buffer of %d bytes, and error %v", cap(p.out.buf), err)
	}
	var events []port.Event
	allocs := testing.AllocsPerRun(1, func() {
		for range messages {
			if err := p.ABCast(ctx, To("g"), body, Label("l"), Optimistic()); err != nil {
				t.Fatal(err)
			}
		}
	})
	if allocs > messages/100 || host.wakes != 1 {
		t.Errorf("%d casts took %v allocations and %d wake-ups", messages, allocs, host.wakes)
	}
	for _, r := range site.Take(nil)[1:] {
		events = append(events, &port.Delivery{From: host.ID(), Groups: []string{""}, Payload: r.(*port.Cast).Payload})
	}
	if allocs := testing.AllocsPerRun(1, func() { site.Receive(events); <-handled; <-handled }); allocs > 2*messages/20 {
		t.Errorf("%d deliveries took %v allocations", 2*messages, allocs)
	}
}

// The site takes nothing here, so each cast finds the batch of the one before still open.
func TestAnOpenBatchTakesOnlyItsOwnSort(t *testing.T) {
	p, site, _ := onIdleHost(t)
	cast := func(opts ...Option) error { return p.ABCast(t.Context(), To("g"), nil, opts...) }
	for range 100 {
		if err := errors.Join(cast(Sequenced()), cast(Sequenced())); err != nil {
			t.Fatal(err)
		}
		if cast(Sequenced(), Label("")) == nil || cast(Label("")) != nil || cast(Sequenced(), Label("")) == nil {
			t.Fatal("a label went with Sequenced, or failed without")
		}
	}
	var messages [2]int
	for _, r := range site.Take(nil) {
		c := r.(*port.Cast)
		if c.Sequenced() {
			messages[0] += countMessages(c.Payload)
		} else if c.Label == "" {
			messages[1] += countMessages(c.Payload)
		}
	}
	if messages != [2]int{200, 100} {
		t.Errorf("%d sequenced messages went, and %d others", messages[0], messages[1])
	}
}

func TestPendingCallsAreLimited(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p, _, _ := onIdleHost(t)
		for range maxPending - 1 {
			p.calls.add(All)
		}
		ctx, cancel := context.WithCancel(t.Context())
		var last sync.WaitGroup
		last.Go(func() {
			if _, err := p.Call(ctx, CBCAST, To("g"), nil, All); !errors.Is(err, context.Canceled) {
				t.Errorf("the last call within the limit: %v", err)
			}
		})
		synctest.Wait()
		if _, err := p.Call(ctx, CBCAST, To("g"), nil, All); !errors.Is(err, ErrBackpressure) || errors.Is(err, ErrIndeterminate) {
			t.Errorf("the first call past the limit: %v", err)
		}
		cancel()
		last.Wait()
	})
}

func TestProcessThatCannotSendItsRefusalsIsEnded(t *testing.T) {
	p, _, _ := onIdleHost(t)
	var err error
	declined := 0
	for ; err == nil && declined < 1<<20; declined++ {
		label := []string{"a", "b"}[declined%2]
		m := Message{debt: &debt{process: p, caller: p.id, call: callNumber(declined), label: label, holders: 1}}
		err = m.Decline()
	}
	if !errors.Is(err, ErrSlowConsumer) || p.Err() != err || declined < 4*maxPending {
		t.Errorf("after %d refusals the error is %v, and the process's %v", declined, err, p.Err())
	}
}

// FuzzEnvelope delivers any payload, as another version or a faulty client might send, to a member that is restoring.
func FuzzEnvelope(f *testing.F) {
	view := &port.View{Group: "g", Epoch: 1, ID: 2, Members: []ids.ProcessID{{Number: 2}, new(idleHost).ID()}}
	for c := range classState + 2 {
		for t := range tagDecline + 2 {
			f.Add(appendRecord(appendEnvelope(nil, c, publicID(view.Members[0])), &record{t, 1, []byte("body")}))
		}
	}
	for op := range stateFailed + 2 {
		f.Add(append(transferAt(view).header(op), 5))
	}
	f.Fuzz(func(t *testing.T, payload []byte) {
		synctest.Test(t, func(t *testing.T) {
			p, site, _ := onIdleHost(t, OnDirect(func(_ context.Context, m *Message) { _ = m.Reply(m.Body) }))
			delivery := &port.Delivery{From: view.Members[0], Kind: port.CBCAST, Groups: []string{"", "g"}, Payload: payload}
			site.Receive([]port.Event{delivery})
			go func() { _, _ = p.Join(t.Context(), "g", Handler{Restore: discardState}) }()
			synctest.Wait()
			site.Receive([]port.Event{view, delivery})
			if synctest.Wait(); p.Err() != nil {
				t.Fatal(p.Err())
			}
		})
	})
}

func discardState(_ context.Context, r io.Reader) error {
	_, err := io.Copy(io.Discard, r)
	return err
}

// BenchmarkProcess is the process's own cost for a message of 100 bytes, cast and delivered, with no site under it.
func BenchmarkProcess(b *testing.B) {
	const run = 5000 // it must fit in the window
	handled, n := make(chan struct{}), 0
	p, site, host := onIdleHost(b, OnDirect(func(context.Context, *Message) {
		if n++; n%run == 0 {
			handled <- struct{}{}
		}
	}))
	ctx, body, direct := b.Context(), make([]byte, 100), []string{""}
	b.ReportAllocs()
	for i := 1; b.Loop(); i++ {
		if err := p.ABCast(ctx, To("g"), body); err != nil {
			b.Fatal(err)
		}
		if i%run != 0 {
			continue
		}
		for _, r := range site.Take(nil) {
			if c, ok := r.(*port.Cast); ok {
				site.Receive([]port.Event{&port.Delivery{From: host.ID(), Groups: direct, Payload: c.Payload}, &port.Released{Cost: port.CostOf(c.Payload)}})
			}
		}
		<-handled
	}
}
