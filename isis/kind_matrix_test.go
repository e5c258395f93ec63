package isis_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/board"
	"github.com/isis-go/toolkit/isis/cohort"
	"github.com/isis-go/toolkit/isis/conversation"
	"github.com/isis-go/toolkit/isis/internal/tool/tooltest"
	"github.com/isis-go/toolkit/isis/lock"
	"github.com/isis-go/toolkit/isis/replica"
	"github.com/isis-go/toolkit/isis/tuple"
)

const contested = "contested"

// use is one use to which a group can be put. Its open returns a function that does some work in the group.
type use struct {
	name  string
	plain bool // a group with no tool, which is never refused
	open  func(w *world, site int) (work func() error, err error)
}

func closing[H io.Closer](w *world, handle H, err error) error {
	if err == nil {
		w.t.Cleanup(func() { _ = handle.Close() })
	}
	return err
}

func storage(w *world, durable bool) (opts []replica.Option) {
	if durable {
		opts = append(opts, replica.Durable(w.t.TempDir()))
	}
	return opts
}

// replicaOf has a state that stays zero.
func replicaOf[S any](name string, durable bool) use {
	typ := new(replica.Type[S])
	op := replica.Define(typ, name, func(*S, replica.Call, int) (int, error) { return 0, nil })
	return use{name: name, open: func(w *world, site int) (func() error, error) {
		r, err := replica.Open(w.ctx, isis.On(w.Site(site)), contested, typ, storage(w, durable)...)
		return func() error { _, err := op.Do(w.ctx, r, 1); return err }, closing(w, r, err)
	}}
}

func tuples(name string, durable bool) use {
	return use{name: name, open: func(w *world, site int) (func() error, error) {
		s, err := tuple.Open(w.ctx, isis.On(w.Site(site)), contested, storage(w, durable)...)
		return func() error { return s.Space("s").Out(w.ctx, 1) }, closing(w, s, err)
	}}
}

func plain(name string, h isis.Handler) use {
	return use{name: name, plain: true, open: func(w *world, site int) (func() error, error) {
		g, err := w.attach(site, "p").Join(w.ctx, contested, h)
		return func() error { return g.Err() }, err
	}}
}

func stateOf(text string) isis.Handler {
	return isis.Handler{
		Snapshot: func(context.Context) (io.WriterTo, error) { return strings.NewReader(text), nil },
		Restore:  func(context.Context, io.Reader) error { return nil },
	}
}

// The replicas' states are those that most resemble a tool's: a nil map and an empty struct decode into anything.
var uses = []use{
	replicaOf[map[string]int]("replica", false),
	replicaOf[struct{}]("durable replica", true),
	tuples("tuple", false),
	tuples("durable tuple", true),
	{name: "lock", open: func(w *world, site int) (func() error, error) {
		table, err := lock.Open(w.ctx, isis.On(w.Site(site)), contested)
		return func() error {
			hold, err := table.Lock(w.ctx, "l")
			if err != nil {
				return err
			}
			return hold.Unlock(w.ctx)
		}, closing(w, table, err)
	}},
	{name: "cohort", open: func(w *world, site int) (func() error, error) {
		p := w.attach(site, "p")
		run := func(context.Context, *cohort.Request) ([]byte, error) { return nil, nil }
		_, err := cohort.Join(w.ctx, p, contested, cohort.Service{Run: run})
		return func() error { _, err := cohort.Call(w.ctx, p, contested, nil); return err }, err
	}},
	{name: "board", open: func(w *world, site int) (func() error, error) {
		b, err := board.Open(w.ctx, w.attach(site, "p"), contested, board.Total)
		return func() error { return b.Post(w.ctx, "k", nil) }, err
	}},
	{name: "conversation", open: func(w *world, site int) (func() error, error) {
		p, executed := w.attach(site, "p"), make(chan struct{}, 1)
		execute := func(_ context.Context, m *conversation.Message) {
			if m.From == p.ID() {
				executed <- struct{}{}
			}
		}
		c, err := conversation.Join(w.ctx, p, contested, conversation.Handler{Execute: execute})
		return func() error {
			if err := c.Send(w.ctx, nil); err != nil {
				return err
			}
			select {
			case <-executed:
				return nil
			case <-w.ctx.Done():
				return w.ctx.Err()
			}
		}, err
	}},
	plain("plain", isis.Handler{}),
	plain("plain with a state", stateOf("\x01\x02 of its own")),
	plain("plain with an empty state", stateOf("")),
}

func (u use) mustOpen(w *world, site int) (work func() error) {
	w.t.Helper()
	work, err := u.open(w, site)
	w.ok(err)
	w.ok(work())
	return work
}

// refusesOthers has every other tool try the group, and runs check after each.
func (u use) refusesOthers(w *world, check func() error) {
	for _, stranger := range uses {
		if stranger.plain || stranger.name == u.name {
			continue
		}
		began := time.Now()
		_, err := stranger.open(w, 1)
		if !errors.Is(err, isis.ErrIncompatible) || !strings.Contains(err.Error(), `"`+contested+`"`) {
			w.t.Fatalf("opening it as %s: %v", stranger.name, err)
		}
		if took := time.Since(began); took > 100*time.Millisecond {
			w.t.Errorf("%s was refused after %v", stranger.name, took)
		}
		w.rest()
		if err := check(); err != nil {
			w.t.Fatalf("after %s was refused: %v", stranger.name, err)
		}
	}
}

func TestEveryToolRefusesAGroupOfAnotherKind(t *testing.T) {
	for _, u := range uses {
		t.Run(u.name, func(t *testing.T) {
			inWorld(t, 2, false, func(t *testing.T, w *world) {
				first, second := u.mustOpen(w, 0), u.mustOpen(w, 1)
				views := make(chan isis.View, 100)
				_, err := w.attach(0, "watcher").Watch(contested, func(_ context.Context, v isis.View) { views <- v })
				w.ok(err)
				w.rest()
				members := fmt.Sprint((<-views).Members)
				u.refusesOthers(w, func() error {
					if len(views) != 2 {
						return fmt.Errorf("there were %d views, not a join and a leave", len(views))
					}
					<-views
					if v := <-views; len(v.Left) != 1 || fmt.Sprint(v.Members) != members {
						return fmt.Errorf("the view is %+v, and the members were %s", v, members)
					}
					return errors.Join(first(), second())
				})
				u.mustOpen(w, 1)

				// A process with no tool may look on in any group.
				_, err = w.attach(1, "onlooker").Join(w.ctx, contested, isis.Handler{})
				w.ok(err)
			})
		})
	}
}

// A member of the first release names no kind, and gives its snapshot to any joiner. So does the stand-in here.
func TestEveryToolRefusesAnotherKindsSnapshot(t *testing.T) {
	for _, u := range uses {
		if u.plain {
			continue
		}
		t.Run(u.name, func(t *testing.T) {
			var snapshot []byte
			inWorld(t, 1, false, func(t *testing.T, w *world) {
				u.mustOpen(w, 0)
				snapshot = tooltest.Fetch(t, w.Site(0), contested)
			})
			inWorld(t, 2, false, func(t *testing.T, w *world) {
				var heard journal
				w.join(w.attach(0, "old"), contested, isis.Handler{
					Message:  heard.message,
					Snapshot: func(context.Context) (io.WriterTo, error) { return bytes.NewReader(snapshot), nil },
				})
				u.refusesOthers(w, func() error {
					if messages := heard.take(); len(messages) > 0 {
						return fmt.Errorf("the group was sent %q", messages)
					}
					return nil
				})
			})
		})
	}
}

// A tuple space's state is a string of bytes, so only its named kind tells it from this replica's.
func TestReplicaOfBytesIsNoTupleSpace(t *testing.T) {
	inWorld(t, 1, false, func(t *testing.T, w *world) {
		work := tuples("tuple", false).mustOpen(w, 0)
		_, err := replicaOf[[]byte]("bytes", false).open(w, 0)
		w.is(err, isis.ErrIncompatible, replica.ErrIncompatible, board.ErrIncompatible)
		synctest.Wait()
		w.ok(work())
	})
}
