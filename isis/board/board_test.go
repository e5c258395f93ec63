package board

import (
	"context"
	"errors"
	"fmt"
	"reflect"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/isistest"
)

// stage is three sites in virtual time, and the order of the boards on them.
type stage struct {
	*testing.T
	*isistest.Cluster
	ctx   context.Context
	order Order
}

func onStage(t *testing.T, test func(s stage), orders ...Order) {
	for _, order := range orders {
		t.Run(order.String(), func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				ctx, cancel := context.WithTimeout(t.Context(), 10*time.Minute)
				defer cancel()
				test(stage{t, isistest.New(t, 3, isistest.Latency(time.Millisecond)), ctx, order})
			})
		})
	}
}

func (s stage) want(target, err error) {
	s.Helper()
	if !errors.Is(err, target) {
		s.Fatalf("the error is %v, want %v", err, target)
	}
}

func (s stage) attach(site int, opts ...isis.ProcessOption) *isis.Process {
	s.Helper()
	p, err := s.Site(site).Attach("member", opts...)
	s.want(nil, err)
	return p
}

func (s stage) open(site int) *Board {
	s.Helper()
	b, err := Open(s.ctx, s.attach(site), "board", s.order)
	s.want(nil, err)
	return b
}

func (s stage) post(b *Board, name, value string) {
	s.Helper()
	s.want(nil, b.Post(s.ctx, name, []byte(value)))
}

// sees takes entries from a watcher, spelled name=value, or -name for a deletion.
func (s stage) sees(w *Watcher, entries ...string) {
	s.Helper()
	for _, want := range entries {
		e, err := w.Next(s.ctx)
		s.want(nil, err)
		if spell(e) != want {
			s.Fatalf("the watcher saw %s, want %s", spell(e), want)
		}
	}
}

func spell(e Entry) string {
	if e.Deleted {
		return "-" + e.Name
	}
	return e.Name + "=" + string(e.Value)
}

func (s stage) converge(boards ...*Board) {
	s.Helper()
	time.Sleep(time.Second)
	for _, b := range boards[1:] {
		if got, want := b.List(""), boards[0].List(""); !reflect.DeepEqual(got, want) {
			s.Fatalf("the copies differ:\n%.40v\n%.40v", got, want)
		}
	}
}

func TestPostReadWatchAndTransfer(t *testing.T) {
	onStage(t, func(s stage) {
		a := s.open(0)
		for _, name := range []string{"k/2", "k/1", "k/gone", ""} {
			s.post(a, name, "old")
		}
		s.post(a, "large", strings.Repeat("v", 1<<20))
		s.want(nil, a.Delete(s.ctx, "k/gone"))
		if _, ok := a.Get("k/gone"); ok {
			s.Fatal("a member did not read its own deletion")
		}

		b := s.open(1)
		w := b.Watch("k/")
		s.post(b, "k/1", "new") // must beat what came by state transfer
		if e, _ := b.Get("k/1"); string(e.Value) != "new" || e.From != b.process.ID() {
			s.Fatalf("a member read %v after its own post", e)
		}
		s.post(a, "elsewhere", "")
		s.want(nil, a.Delete(s.ctx, "k/never"))
		s.want(nil, a.Delete(s.ctx, "k/2"))
		s.sees(w, "k/1=old", "k/2=old", "k/1=new")
		s.converge(a, b)

		s.want(nil, b.Close(s.ctx))
		s.sees(w, "-k/2")
		_, err := w.Next(s.ctx)
		s.want(isis.ErrClosed, err)
		s.want(isis.ErrClosed, b.Post(s.ctx, "late", nil))
	}, Causal, Total)
}

func TestConcurrentPostsAndDeletionsConverge(t *testing.T) {
	onStage(t, func(s stage) {
		a, b, c := s.open(0), s.open(1), s.open(2)
		began := time.Now()
		s.post(a, "x", "a")
		s.post(b, "x", "b")
		s.post(a, "y", "a")
		s.post(b, "y", "b")
		s.want(nil, b.Delete(s.ctx, "y"))
		if time.Since(began) > 0 {
			s.Fatal("a causal post waited for the network")
		}
		s.converge(a, b, c)
	}, Causal)
}

func TestDeletionsAreForgotten(t *testing.T) {
	onStage(t, func(s stage) {
		a, b := s.open(0), s.open(1)
		for i := range sweepAfter + 10 {
			s.want(nil, b.Delete(s.ctx, fmt.Sprint(i)))
		}
		s.converge(a, b)
		b.mu.RLock()
		defer b.mu.RUnlock()
		if len(b.posts) >= sweepAfter || len(b.posters) > 0 {
			s.Fatalf("%d deletions and %d posters are remembered", len(b.posts), len(b.posters))
		}
	}, Causal)
}

func TestHandlerMayPost(t *testing.T) {
	onStage(t, func(s stage) {
		var b *Board
		posted := make(chan error, 1)
		p := s.attach(0, isis.OnDirect(func(ctx context.Context, m *isis.Message) { posted <- b.Post(ctx, "x", m.Body) }))
		b, err := Open(s.ctx, p, "board", s.order)
		s.want(nil, err)
		s.want(nil, p.CBCast(s.ctx, isis.ToProcess(p.ID()), []byte("1")))
		s.want(nil, <-posted)
		s.sees(b.Watch(""), "x=1")
	}, Causal, Total)
}

func TestSlowWatcherIsDropped(t *testing.T) {
	onStage(t, func(s stage) {
		b := s.open(0)
		slow, quick := b.Watch(""), b.Watch("")
		value := strings.Repeat("v", maxLag/4)
		for range 4 {
			s.post(b, "x", value)
			s.sees(quick, "x="+value)
		}
		_, err := slow.Next(s.ctx)
		s.want(ErrLagging, err)
		quick.Stop()
		_, err = quick.Next(s.ctx)
		s.want(isis.ErrClosed, err)
	}, Causal)
}

func TestCutOffMemberEnds(t *testing.T) {
	onStage(t, func(s stage) {
		a, b := s.open(0), s.open(1)
		w := a.Watch("")
		s.Partition(0)
		ctx, cancel := context.WithTimeout(s.ctx, 5*time.Second)
		defer cancel()
		err := a.Post(ctx, "x", nil)
		s.want(isis.ErrNoQuorum, err)
		s.want(isis.ErrIndeterminate, err)
		s.post(b, "y", "1")
		s.Heal()
		_, err = w.Next(s.ctx)
		s.want(isis.ErrExcluded, err)
		<-a.Done()
		s.want(err, a.Err())
		_, err = a.Watch("").Next(s.ctx)
		s.want(isis.ErrExcluded, err)
		s.sees(s.open(0).Watch(""), "y=1")
	}, Total)
}

func TestCallThatIsNoPostIsDeclined(t *testing.T) {
	onStage(t, func(s stage) {
		s.open(0)
		p := s.attach(1)
		_, err := p.Join(s.ctx, "board", isis.Handler{})
		s.want(nil, err)
		for _, kind := range []isis.Kind{isis.CBCAST, isis.GBCAST} {
			_, err = p.Call(s.ctx, kind, isis.To("board"), []byte("?"), isis.All)
			s.want(isis.ErrTooFewReplies, err)
		}
	}, Causal)
}

func TestRefusals(t *testing.T) {
	onStage(t, func(s stage) {
		b, p := s.open(0), s.attach(1)
		_, err := Open(s.ctx, p, "board", Causal+Total-s.order)
		s.want(ErrIncompatible, err)
		again, err := Open(s.ctx, p, "board", s.order)
		s.want(nil, err)
		s.post(again, "x", "1")
		s.converge(b, again)

		if _, err := Open(s.ctx, p, "another", 0); err == nil {
			s.Fatal("a board opened with no order")
		}
		s.want(ErrIncompatible, b.restore(s.ctx, strings.NewReader("the state of some other kind of group")))
		s.want(isis.ErrTooLarge, b.Post(s.ctx, strings.Repeat("n", maxName+1), nil))
		s.want(isis.ErrTooLarge, b.Post(s.ctx, "x", make([]byte, maxValue+1)))
	}, Causal, Total)
}
