package isis_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/isis-go/toolkit/isis"
)

// ledger is a replica whose state is every message and view, so that a gap or an overlap shows.
type ledger struct {
	at func(step string) error // if set, is told of each step of a transfer, and may fail it

	mu       sync.Mutex
	state    []byte
	restores atomic.Int32
	open     atomic.Int32 // snapshots that are not closed
}

// largeState is over twice the window of a transfer.
var largeState = sync.OnceValue(func() []byte {
	state := make([]byte, 5<<20+17)
	_, _ = rand.NewChaCha8([32]byte{}).Read(state)
	return state
})

func (l *ledger) step(name string) error {
	if l.at == nil {
		return nil
	}
	return l.at(name)
}

func (l *ledger) add(entry []byte) int {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.state = append(l.state, entry...)
	return len(l.state)
}

func (l *ledger) read() []byte {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.state[:len(l.state):len(l.state)]
}

func (l *ledger) handler() isis.Handler {
	return isis.Handler{
		Message: func(_ context.Context, m *isis.Message) {
			if end := l.add(m.Body); m.IsCall() {
				_ = m.Reply(fmt.Append(nil, end)) // it fails if the process has crashed, as some do
			}
		},
		View: func(_ context.Context, v isis.View) { l.add(fmt.Appendf(nil, "[view %d]", v.ID)) },
		Snapshot: func(context.Context) (io.WriterTo, error) {
			if err := l.step("snapshot"); err != nil {
				return nil, err
			}
			l.open.Add(1)
			return &ledgerSnapshot{l, l.read()}, nil
		},
		Restore: func(_ context.Context, r io.Reader) error {
			l.restores.Add(1)
			if err := l.step("restore"); err != nil {
				return err
			}
			var state bytes.Buffer
			_, _ = io.CopyN(&state, r, 1<<20) // errors are ignored on purpose: the toolkit must notice them by itself
			_ = l.step("half read")
			_, _ = io.Copy(&state, r)
			l.mu.Lock()
			l.state = state.Bytes()
			l.mu.Unlock()
			return l.step("read")
		},
	}
}

type ledgerSnapshot struct {
	*ledger
	captured []byte
}

func (s *ledgerSnapshot) WriteTo(w io.Writer) (int64, error) {
	half := len(s.captured) / 2
	for i, part := range [][]byte{nil, s.captured[:half], s.captured[half:]} {
		if _, err := w.Write(part); err != nil {
			return 0, err
		}
		if err := s.step([]string{"write", "half written", "written"}[i]); err != nil {
			return 0, err
		}
	}
	return int64(len(s.captured)), nil
}

func (s *ledgerSnapshot) Close() error { s.open.Add(-1); return nil }

var transferSteps = []string{"snapshot", "write", "half written", "written", "restore", "half read", "read"}

// onceAt returns a hook that runs f the first time that any of its users reaches the step.
func onceAt(step string, f func() error) func(string) error {
	var done atomic.Bool
	return func(at string) error {
		if at == step && !done.Swap(true) {
			return f()
		}
		return nil
	}
}

// agree checks that the ledgers are equal, and that no snapshot is left open.
func (w *world) agree(ledgers ...*ledger) {
	w.t.Helper()
	w.rest()
	for i, l := range ledgers {
		if a, b := ledgers[0].read(), l.read(); !bytes.Equal(a, b) {
			w.t.Errorf("ledger %d has %d bytes ending %q, and the first %d ending %q", i, len(b), b[max(0, len(b)-40):], len(a), a[max(0, len(a)-40):])
		}
		if n := l.open.Load(); n != 0 {
			w.t.Errorf("ledger %d has %d snapshots open", i, n)
		}
	}
}

// chatter casts to "g" until it is stopped.
func (w *world) chatter(p *isis.Process) (stop func()) {
	var stopped atomic.Bool
	wait := inBackground(func() (err error) {
		for n := 0; err == nil && !stopped.Load(); n++ {
			err = p.ABCast(w.ctx, toG, fmt.Appendf(nil, "<%d>", n))
			time.Sleep(5 * time.Millisecond)
		}
		return err
	})
	return func() { stopped.Store(true); w.is(wait()) }
}

func TestTransferSurvivesACrashAtEveryStep(t *testing.T) {
	for _, victim := range []string{"donor", "joiner"} {
		for _, step := range transferSteps {
			t.Run(victim+" at "+step, func(t *testing.T) {
				conform(t, 3, func(t *testing.T, w *world) {
					var armed atomic.Bool
					crash := onceAt(step, func() error {
						time.Sleep(20 * time.Millisecond)
						w.Crash(map[string]int{"donor": 0, "joiner": 2}[victim])
						time.Sleep(200 * time.Millisecond)
						return nil
					})
					donor, spare, joiner := &ledger{state: bytes.Clone(largeState())}, &ledger{}, &ledger{at: crash}
					donor.at = func(step string) error {
						if !armed.Load() {
							return nil
						}
						return crash(step)
					}
					d, s, j := w.member(0, "donor", donor.handler()), w.member(1, "spare", spare.handler()), w.attach(2, "joiner")
					w.rest()
					armed.Store(true)
					stop := w.chatter(s)
					_, err := j.Join(w.ctx, "g", joiner.handler())
					time.Sleep(300 * time.Millisecond)
					stop()
					if victim == "donor" {
						w.ok(err)
						w.agree(spare, joiner)
						w.clean(s, j)
					} else {
						w.is(err, isis.ErrClosed)
						w.agree(donor, spare)
						w.clean(d, s)
					}
					if got := w.Site(1).Status().Groups; len(got) != 1 || len(got[0].Members) != 2 {
						t.Errorf("the groups are %+v", got)
					}
				})
			})
		}
	}
}

func TestLosingEveryDonorIsAnError(t *testing.T) {
	for _, step := range []string{"snapshot", "half written", "written"} {
		t.Run(step, func(t *testing.T) {
			conform(t, 3, func(t *testing.T, w *world) {
				w.member(0, "donor", (&ledger{state: bytes.Clone(largeState()), at: onceAt(step, func() error {
					time.Sleep(time.Second)
					w.Crash(0)
					return nil
				})}).handler())
				// The second joiner's only other donor is the first, which never gets the state.
				first, second := w.attach(1, "first"), w.attach(2, "second")
				wait := inBackground(func() error { _, err := first.Join(w.ctx, "g", new(ledger).handler()); return err })
				w.rest()
				h := new(ledger).handler()
				if step != "snapshot" {
					h.Restore = func(context.Context, io.Reader) error { time.Sleep(2 * time.Second); return nil }
				}
				_, err := second.Join(w.ctx, "g", h)
				w.is(err, isis.ErrNoState)
				w.is(wait(), isis.ErrNoState)
				w.clean(first, second)
				w.is(first.CBCast(w.ctx, toG, nil), isis.ErrNoGroup)
			})
		})
	}
}

func TestMemberThatIsRestoringBecomesTheDonor(t *testing.T) {
	conform(t, 3, func(t *testing.T, w *world) {
		resume := make(chan struct{})
		first := &ledger{at: onceAt("read", func() error { <-resume; return nil })}
		second := &ledger{at: onceAt("restore", func() error { w.Crash(0); time.AfterFunc(time.Second, func() { close(resume) }); return nil })}
		w.member(0, "donor", (&ledger{state: bytes.Clone(largeState())}).handler())
		p := w.attach(1, "first")
		wait := inBackground(func() error { _, err := p.Join(w.ctx, "g", first.handler()); return err })
		w.rest()
		stop := w.chatter(p)
		w.member(2, "second", second.handler())
		stop()
		w.ok(wait())
		w.agree(first, second)
		if !bytes.HasPrefix(second.read(), largeState()) || second.restores.Load() != 2 {
			t.Errorf("after %d restores the state has %d bytes", second.restores.Load(), len(second.read()))
		}
	})
}

func TestCallbackErrorFailsTheJoinAlone(t *testing.T) {
	for _, step := range []string{"snapshot", "half written", "written", "restore", "read"} {
		t.Run(step, func(t *testing.T) {
			conform(t, 2, func(t *testing.T, w *world) {
				fail := onceAt(step, func() error { return errors.New("disk on fire") })
				donor, joiner := &ledger{state: bytes.Clone(largeState()), at: fail}, &ledger{at: fail}
				d, p := w.member(0, "donor", donor.handler()), w.attach(1, "joiner")
				if _, err := p.Join(w.ctx, "g", joiner.handler()); err == nil || !strings.Contains(err.Error(), "disk on fire") {
					t.Errorf("got error %v", err)
				}
				if v := w.join(p, "g", joiner.handler()).View(); v.ID != 4 || len(v.Members) != 2 {
					t.Errorf("the second attempt was admitted in %+v", v)
				}
				w.agree(donor, joiner)
				w.clean(d, p)
			})
		})
	}
}

// The process lives on and may cast, so nobody may be told that it has failed.
func TestFailedJoinerHasLeft(t *testing.T) {
	conform(t, 2, func(t *testing.T, w *world) {
		var j journal
		w.member(0, "m", j.all())
		p := w.attach(1, "p")
		_, err := p.Join(w.ctx, "g", new(ledger).handler())
		w.is(err, isis.ErrNoState)
		w.ok(p.CBCast(w.ctx, toG, []byte("alive")))
		w.shows(&j, "m", "m p", "m -p", "g:alive")
	})
}

func TestMembersWithoutSnapshotArePassedOver(t *testing.T) {
	conform(t, 2, func(t *testing.T, w *world) {
		w.member(0, "observer", isis.Handler{})
		p, donor, joiner := w.attach(1, "p"), &ledger{}, &ledger{state: []byte("stale")}
		_, err := p.Join(w.ctx, "g", joiner.handler())
		if w.is(err, isis.ErrNoState); joiner.restores.Load() != 0 {
			t.Error("Restore ran with no donor")
		}
		// The state is truly empty this time.
		w.member(0, "donor", isis.Handler{Snapshot: donor.handler().Snapshot})
		w.join(p, "g", isis.Handler{Restore: joiner.handler().Restore})
		w.agree(donor, joiner)
	})
}

func TestLastDonorHandsOverBeforeItLeaves(t *testing.T) {
	conform(t, 2, func(t *testing.T, w *world) {
		d, joiner := w.attach(0, "donor"), &ledger{at: onceAt("half read", func() error { time.Sleep(time.Second); return nil })}
		g := w.join(d, "g", (&ledger{state: bytes.Clone(largeState())}).handler())
		left := inBackground(func() error { time.Sleep(500 * time.Millisecond); return g.Leave(w.ctx) })
		p := w.member(1, "joiner", joiner.handler())
		w.ok(left())
		w.clean(d, p)
		if !bytes.HasPrefix(joiner.read(), largeState()) {
			t.Error("the state was lost")
		}
	})
}

func TestJoinerBacklogIsBoundedAndSlowsNobody(t *testing.T) {
	conform(t, 2, func(t *testing.T, w *world) {
		d, p := w.member(0, "donor", isis.Handler{Snapshot: new(ledger).handler().Snapshot}), w.attach(1, "joiner")
		h := isis.Handler{
			Restore: func(ctx context.Context, _ io.Reader) error { <-ctx.Done(); return nil },
			Message: func(context.Context, *isis.Message) { t.Error("a failed joiner was given a message") },
		}
		wait := inBackground(func() error { _, err := p.Join(w.ctx, "g", h, isis.MaxBacklog(20<<20)); return err })
		w.rest()
		called := inBackground(func() error { _, err := d.Call(w.ctx, isis.CBCAST, toG, nil, isis.All); return err })
		for range 21 {
			w.ok(d.CBCast(w.within(time.Second), toG, make([]byte, 1<<20)))
		}
		w.is(wait(), isis.ErrBacklogFull)
		w.is(called(), isis.ErrTooFewReplies)
		w.clean(d, p)
	})
}

func TestRestoreIsStalledOnlyIfItStopsReading(t *testing.T) {
	conform(t, 2, func(t *testing.T, w *world) {
		slow := onceAt("write", func() error { time.Sleep(20 * time.Second); return nil })
		d := w.member(0, "donor", (&ledger{state: bytes.Clone(largeState()), at: slow}).handler())
		w.member(1, "slow", isis.Handler{Restore: func(_ context.Context, r io.Reader) (err error) {
			for n := 0; n < 5 && err == nil; n++ {
				_, err = r.Read(make([]byte, 1))
				time.Sleep(5 * time.Second)
			}
			return err
		}})
		_, err := w.attach(1, "hung").Join(w.ctx, "g", isis.Handler{Restore: func(ctx context.Context, _ io.Reader) error { <-ctx.Done(); return nil }})
		w.is(err, isis.ErrSlowConsumer)
		w.clean(d)
	})
}
