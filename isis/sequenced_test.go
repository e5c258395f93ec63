package isis_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/isistest"
)

var sequenced = isis.Sequenced()

func atLevel(level isis.Level) isistest.Option {
	return isistest.Configure(func(_ int, cfg *isis.Config) { cfg.Level = level })
}

// atBothLevels is conform at each level, on three sites that are a little apart.
func atBothLevels(t *testing.T, test func(*testing.T, *world)) {
	for _, level := range []isis.Level{1, 2} {
		for _, way := range []string{"Attach", "Dial"} {
			t.Run(fmt.Sprint("level", level, way), func(t *testing.T) {
				inWorld(t, 3, way == "Dial", test, atLevel(level), isistest.Latency(time.Millisecond))
			})
		}
	}
}

func (w *world) says(err error, words string) {
	w.t.Helper()
	if err == nil || !strings.Contains(err.Error(), words) {
		w.t.Errorf("got error %v, want one that says %q", err, words)
	}
}

// oneOrder checks that the journals agree, and have all of each sender's "sender/number" in order.
func (w *world) oneOrder(journals *[3]journal, senders, each int) {
	w.t.Helper()
	first := journals[0].take()
	for i := range senders {
		own := slices.DeleteFunc(slices.Clone(first), func(s string) bool { return s[len("g:")] != byte('0'+i) })
		if len(own) != each || !slices.IsSorted(own) {
			w.t.Errorf("of sender %d came %q", i, own)
		}
	}
	w.shows(&journals[1], first...)
	w.shows(&journals[2], first...)
}

func TestSequencedCastsHaveOneOrderThatKeepsEachSenders(t *testing.T) {
	atBothLevels(t, func(t *testing.T, w *world) {
		var journals [3]journal
		senders := []*isis.Process{w.attach(0, "outsider")}
		for i := range journals {
			senders = append(senders, w.member(i, "m", journals[i].messages()))
		}
		const each = 200
		var sending sync.WaitGroup
		for i, p := range senders {
			sending.Go(func() {
				for n := range each {
					opts := []isis.Option{sequenced, isis.Optimistic()}[:1+n/7%2]
					w.is(p.ABCast(w.ctx, toG, fmt.Appendf(nil, "%d/%03d", i, n), opts...))
					time.Sleep(time.Duration(n%3) * 200 * time.Microsecond)
				}
				w.is(p.Flush(w.ctx))
			})
		}
		sending.Wait()
		w.clean(senders...)
		w.oneOrder(&journals, len(senders), each)
	})
}

func TestSequencedCastsKeepTheirOrderWhileTheLevelRises(t *testing.T) {
	inWorld(t, 3, false, func(_ *testing.T, w *world) {
		var journals [3]journal
		var members []*isis.Process
		for i := range journals {
			members = append(members, w.member(i, "m", journals[i].messages()))
		}
		const each = 100
		var sending sync.WaitGroup
		for i, p := range members {
			sending.Go(func() {
				for n := range each {
					w.is(p.ABCast(w.ctx, toG, fmt.Appendf(nil, "%d/%03d", i, n), sequenced))
					time.Sleep(time.Millisecond)
				}
				w.is(p.Flush(w.ctx))
			})
		}
		time.Sleep(20 * time.Millisecond)
		w.ok(w.Site(1).RaiseLevel(w.ctx))
		sending.Wait()
		w.clean(members...)
		w.oneOrder(&journals, len(members), each)
	}, atLevel(1), isistest.Latency(3*time.Millisecond))
}

func TestMisusedSequencedSendsNothing(t *testing.T) {
	conform(t, 1, func(_ *testing.T, w *world) {
		var j journal
		p := w.attach(0, "p", isis.OnDirect(j.message))
		w.join(p, "g", j.messages())
		w.join(p, "h", j.messages())
		self := isis.ToProcess(p.ID())
		for _, misuse := range []struct {
			words string
			kind  isis.Kind
			to    isis.Dest
			opt   isis.Option
		}{
			{"exactly one group", isis.ABCAST, isis.To("g", "h"), isis.Option{}},
			{"exactly one group", isis.ABCAST, self, isis.Option{}},
			{"exactly one group", isis.ABCAST, toG.And(self), isis.Option{}},
			{"no destination", isis.ABCAST, isis.To(), isis.Option{}},
			{"no label", isis.ABCAST, toG, isis.Label("l")},
			{"no label", isis.ABCAST, toG, isis.Label("")},
			{"this is a cbcast", isis.CBCAST, toG, isis.Option{}},
			{"this is a gbcast", isis.GBCAST, toG, isis.Option{}},
		} {
			cast := map[isis.Kind]func(context.Context, isis.Dest, []byte, ...isis.Option) error{
				isis.CBCAST: p.CBCast, isis.ABCAST: p.ABCast, isis.GBCAST: p.GBCast,
			}[misuse.kind]
			w.says(cast(w.ctx, misuse.to, nil, misuse.opt, sequenced), misuse.words)
			_, err := p.Call(w.ctx, misuse.kind, misuse.to, nil, isis.All, sequenced, misuse.opt)
			w.says(err, misuse.words)
		}
		_, err := p.Join(w.ctx, "new", j.all(), isis.Resilience(-1))
		w.says(err, "must not be negative")
		w.is(p.ABCast(w.ctx, isis.To("new"), nil, sequenced), isis.ErrNoGroup)
		w.shows(&j)
		w.is(p.ABCast(w.ctx, isis.To("g", "g"), []byte("one group"), sequenced))
		w.shows(&j, "g:one group")
	})
}

func TestSequencedCalls(t *testing.T) {
	atBothLevels(t, func(t *testing.T, w *world) {
		var seen, shared journal
		describe := func(j *journal, m *isis.Message) { j.add(fmt.Sprintf("%v %v %q", m.Kind, m.Sequenced, m.Label)) }
		onlooker := w.attach(1, "onlooker", isis.OnDirect(func(_ context.Context, m *isis.Message) { describe(&shared, m) }))
		w.member(0, "plain", isis.Handler{Message: func(_ context.Context, m *isis.Message) {
			describe(&seen, m)
			w.is(m.Reply(nil))
		}})
		w.member(1, "sharing", isis.Handler{Message: func(_ context.Context, m *isis.Message) {
			w.is(m.ReplyAndCast(isis.ToProcess(onlooker.ID()), nil))
		}})
		mute := w.member(2, "mute", isis.Handler{Message: func(context.Context, *isis.Message) {}})
		caller := w.attach(2, "caller")
		if replies, err := caller.Call(w.ctx, isis.ABCAST, toG, nil, isis.Majority, sequenced); len(replies) != 2 {
			t.Fatalf("a majority was %v, with error %v", replies, err)
		} else {
			w.is(err)
		}
		w.shows(&seen, `abcast true ""`)
		w.shows(&shared, `cbcast false ""`)

		three := inBackground(func() error {
			_, err := caller.Call(w.ctx, isis.ABCAST, toG, nil, isis.First(3), sequenced, isis.Optimistic())
			return err
		})
		w.rest()
		w.ok(mute.Close())
		err := three()
		w.is(err, isis.ErrTooFewReplies)
		w.says(err, "of its 3 destinations 2 replied")
		w.clean(caller)
	})
}

func TestAJoinerGetsEachSequencedCastOnceInStateOrAsAMessage(t *testing.T) {
	atBothLevels(t, func(t *testing.T, w *world) {
		var states [3]string
		keeping := func(state *string) isis.Handler {
			return isis.Handler{
				Message:  func(_ context.Context, m *isis.Message) { *state += string(m.Body) },
				Snapshot: func(context.Context) (io.WriterTo, error) { return strings.NewReader(*state), nil },
				Restore: func(_ context.Context, r io.Reader) error {
					all, err := io.ReadAll(r)
					*state = string(all)
					return err
				},
			}
		}
		p, want := w.member(0, "first", keeping(&states[0])), ""
		sent := inBackground(func() error {
			for n := range 300 {
				body := fmt.Sprint(n, " ")
				want += body
				w.is(p.ABCast(w.ctx, toG, []byte(body), sequenced))
				time.Sleep(300 * time.Microsecond)
			}
			return p.Flush(w.ctx)
		})
		for i := 1; i < 3; i++ {
			time.Sleep(10 * time.Millisecond)
			w.member(i, "joiner", keeping(&states[i]))
		}
		w.ok(sent())
		if w.clean(p); states != [3]string{want, want, want} {
			t.Errorf("the states are %q", states)
		}
	})
}

func TestWhatFollowsASequencedCastWaitsForIt(t *testing.T) {
	for name, then := range map[string]struct {
		do   func(*world, *isis.Process, *isis.Group) error
		last string
	}{
		"Leave":  {func(w *world, _ *isis.Process, g *isis.Group) error { return g.Leave(w.ctx) }, "m -p"},
		"Close":  {func(_ *world, p *isis.Process, _ *isis.Group) error { return p.Close() }, "m -p"},
		"GBCast": {func(w *world, p *isis.Process, _ *isis.Group) error { return p.GBCast(w.ctx, toG, nil) }, "g:"},
		"Flush": {func(w *world, p *isis.Process, _ *isis.Group) error {
			defer w.Crash(1)
			return p.Flush(w.ctx)
		}, "m !p"},
	} {
		t.Run(name, func(t *testing.T) {
			atBothLevels(t, func(_ *testing.T, w *world) {
				var j journal
				w.member(0, "m", j.all())
				p := w.attach(1, "p")
				g := w.join(p, "g", isis.Handler{})
				w.shows(&j, "m", "m p")
				w.ok(p.ABCast(w.ctx, toG, []byte("1"), sequenced))
				w.ok(p.ABCast(w.ctx, toG, []byte("2"), sequenced, isis.Optimistic()))
				w.ok(then.do(w, p, g))
				w.Settle()
				w.shows(&j, "g:1", "g:2", then.last)
			})
		})
	}
}

func TestAReaderThatKeepsOrdinaryCreditStopsNoSequencedCast(t *testing.T) {
	atBothLevels(t, func(t *testing.T, w *world) {
		stuck := make(chan struct{})
		defer close(stuck)
		w.join(w.attach(2, "reader"), "h", isis.Handler{Message: func(context.Context, *isis.Message) { <-stuck }})
		var j journal
		p := w.member(0, "p", isis.Handler{})
		w.member(1, "m", j.messages())
		w.ok(p.CBCast(w.ctx, isis.To("h"), make([]byte, 10<<20)))
		w.is(p.CBCast(w.within(time.Second), toG, nil), context.DeadlineExceeded)
		for range 5 {
			w.ok(p.ABCast(w.within(time.Second), toG, make([]byte, 1<<20), sequenced))
		}
		if w.rest(); len(j.take()) != 5 {
			t.Error("not all were delivered")
		}
	})
}

// Acknowledgements of optimistic casts are put off, and a Flush or a join must not wait out the delay.
func TestFlushAndJoinDoNotWaitForAcknowledgementsThatWerePutOff(t *testing.T) {
	flushAndJoinPromptly(t, 3)
	flushAndJoinPromptly(t, 6) // whose sites answer through the sequencer
}

func flushAndJoinPromptly(t *testing.T, sites int) {
	const hop = time.Millisecond
	synctest.Test(t, func(t *testing.T) {
		c := isistest.New(t, sites, isistest.Latency(hop))
		var members []*isis.Process
		join := func(site int) error {
			p, err := c.Site(site).Attach("member")
			if members = append(members, p); err == nil {
				_, err = p.Join(t.Context(), "g", isis.Handler{})
			}
			return err
		}
		for site := range sites {
			if err := join(site); err != nil {
				t.Fatal(err)
			}
		}
		for i := range 12 {
			time.Sleep(time.Second + 17*hop)
			err := members[i%3].ABCast(t.Context(), isis.To("g"), nil, isis.Sequenced(), isis.Optimistic())
			time.Sleep(time.Duration(i%2) * 5 * hop)
			start, limit := time.Now(), 4*hop
			if i < 6 {
				err = errors.Join(err, members[i%3].Flush(t.Context()))
			} else {
				err, limit = errors.Join(err, join(0)), 10*hop
			}
			if took := time.Since(start); err != nil || took > limit {
				t.Fatalf("step %d took %v: %v", i, took, err)
			}
		}
	})
}
