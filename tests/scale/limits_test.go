//go:build linux

package scale

import (
	"context"
	"errors"
	"strconv"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/isistest"
)

// The limits as documented, and not as the code has them.
const (
	maxBody    = 16 << 20
	maxName    = 255
	maxDests   = 1024
	maxPending = 65536
)

var toG = isis.To("g")

// pair is a process, and a member of group "g" at another site, in fake time.
type pair struct {
	*isistest.Cluster
	t       *testing.T
	process *isis.Process
	got     chan *isis.Message
}

func withPair(t *testing.T, limit mebibytes, test func(context.Context, pair)) {
	underCap(t, limit, func(t *testing.T) {
		synctest.Test(t, func(t *testing.T) {
			p := pair{Cluster: isistest.New(t, 2), t: t, got: make(chan *isis.Message, maxPending)}
			member, err := p.Site(1).Attach("member")
			must(t, err)
			_, err = member.Join(t.Context(), "g", isis.Handler{Message: func(_ context.Context, m *isis.Message) { p.got <- m }})
			must(t, err)
			p.process, err = p.Site(0).Attach("process")
			must(t, err)
			test(t.Context(), p)

			synctest.Wait()
			if len(p.got) > 0 {
				t.Errorf("%d messages were delivered that should not have been", len(p.got))
			}
			must(t, p.process.ABCast(t.Context(), toG, []byte("still working")))
			if m := <-p.got; string(m.Body) != "still working" {
				t.Errorf("afterwards, got %.40q", m.Body)
			}
		})
	})
}

// refuses wants an error that waits for nothing, names the limit, and does not repeat a huge input.
func (p pair) refuses(what string, cause error, limit int, try func() error) {
	p.t.Helper()
	start := time.Now()
	err := try()
	if !errors.Is(err, cause) || !strings.Contains(err.Error(), strconv.Itoa(limit)) || len(err.Error()) > 400 {
		p.t.Errorf("%s: got %.500v, want %q and the limit of %d", what, err, cause, limit)
	}
	if waited := time.Since(start); waited > 0 {
		p.t.Errorf("%s: the refusal took %v", what, waited)
	}
}

func errorOf[T any](_ T, err error) error { return err }

// sends is every way to send a new message.
func (p pair) sends(ctx context.Context, to isis.Dest, body []byte, opts ...isis.Option) map[string]func() error {
	return map[string]func() error{
		"CBCast": func() error { return p.process.CBCast(ctx, to, body, opts...) },
		"ABCast": func() error { return p.process.ABCast(ctx, to, body, opts...) },
		"GBCast": func() error { return p.process.GBCast(ctx, to, body, opts...) },
		"Call":   func() error { return errorOf(p.process.Call(ctx, isis.ABCAST, to, body, isis.All, opts...)) },
	}
}

func TestBody(t *testing.T) {
	withPair(t, 512, func(ctx context.Context, p pair) {
		huge := make([]byte, 256<<20) // there is no room for a copy
		for _, body := range [][]byte{huge[:maxBody+1], huge} {
			for what, send := range p.sends(ctx, toG, body) {
				p.refuses(what, isis.ErrTooLarge, maxBody, send)
			}
		}
		go func() {
			m := <-p.got
			p.refuses("Reply", isis.ErrTooLarge, maxBody, func() error { return m.Reply(huge) })
			if err := m.Reply(nil); err != nil {
				p.t.Error(err)
			}
		}()
		must(p.t, errorOf(p.process.Call(ctx, isis.ABCAST, toG, nil, isis.All)))
	})
}

// It stands apart from TestBody, whose huge body would have the collector wait for as much garbage again.
func TestLargestBody(t *testing.T) {
	withPair(t, 512, func(ctx context.Context, p pair) {
		go func() {
			m := <-p.got
			if err := m.Reply(m.Body); err != nil {
				p.t.Error(err)
			}
		}()
		replies, err := p.process.Call(ctx, isis.ABCAST, toG, make([]byte, maxBody), isis.All)
		if must(p.t, err); len(replies[0].Body) != maxBody {
			p.t.Errorf("the largest body came back with %d bytes", len(replies[0].Body))
		}
	})
}

func TestNamesAndLabels(t *testing.T) {
	withPair(t, 256, func(ctx context.Context, p pair) {
		huge := strings.Repeat("n", 1<<20)
		for _, name := range []string{huge[:maxName+1], strings.Repeat("é", 128), huge} {
			for what, try := range map[string]func() error{
				"Attach": func() error { return errorOf(p.Site(0).Attach(name)) },
				"Dial":   func() error { return errorOf(isis.Dial(ctx, p.t.TempDir()+"/none", name)) },
				"Join":   func() error { return errorOf(p.process.Join(ctx, name, isis.Handler{})) },
				"Watch":  func() error { return errorOf(p.process.Watch(name, func(context.Context, isis.View) {})) },
			} {
				p.refuses(what, isis.ErrTooLarge, maxName, try)
			}
			for what, send := range p.sends(ctx, isis.To(name), nil) {
				p.refuses(what+" to the group", isis.ErrTooLarge, maxName, send)
			}
			for what, send := range p.sends(ctx, toG, nil, isis.Label(name)) {
				p.refuses(what+" with the label", isis.ErrTooLarge, maxName, send)
			}
			for _, cfg := range []isis.Config{{Name: name}, {Cluster: name}} {
				if _, err := isis.Open(cfg); err == nil || !strings.Contains(err.Error(), "255") || len(err.Error()) > 400 {
					p.t.Errorf("Open: got %.500v", err)
				}
			}
		}

		longest := huge[:maxName]
		sender, err := p.Site(0).Attach(longest)
		must(p.t, err)
		must(p.t, errorOf(sender.Join(ctx, longest, isis.Handler{})))
		must(p.t, sender.ABCast(ctx, isis.To("g", longest), nil, isis.Label(longest)))
		if m := <-p.got; m.Label != longest || m.From.Name() != longest {
			p.t.Errorf("the longest names arrived as %q and %q", m.Label, m.From.Name())
		}
	})
}

func TestDestinations(t *testing.T) {
	withPair(t, 256, func(ctx context.Context, p pair) {
		groups := []string{"g"}
		for len(groups) < maxDests {
			groups = append(groups, strconv.Itoa(len(groups)))
			must(p.t, errorOf(p.process.Join(ctx, groups[len(groups)-1], isis.Handler{})))
		}
		for what, send := range p.sends(ctx, isis.To(groups...).And(isis.ToProcess(p.process.ID())), nil) {
			p.refuses(what, isis.ErrTooLarge, maxDests, send)
		}
		must(p.t, p.process.ABCast(ctx, isis.To(groups...), nil))
		<-p.got
	})
}

func TestPendingCalls(t *testing.T) {
	withPair(t, 768, func(ctx context.Context, p pair) { // most of it for the callers' stacks
		call := p.sends(ctx, toG, nil)["Call"]
		var callers sync.WaitGroup
		for range maxPending {
			callers.Go(func() {
				if err := call(); err != nil {
					p.t.Errorf("a call within the limit: %v", err)
				}
			})
		}
		synctest.Wait()
		p.refuses("Call", isis.ErrBackpressure, maxPending, call)
		for range maxPending {
			must(p.t, (<-p.got).Reply(nil))
		}
		callers.Wait()
	})
}

func TestWatches(t *testing.T) {
	withPair(t, 384, func(_ context.Context, p pair) {
		watch := func(i int) error {
			return errorOf(p.process.Watch(strconv.Itoa(i), func(context.Context, isis.View) {}))
		}
		for i := range maxPending {
			must(p.t, watch(i))
		}
		p.refuses("Watch", isis.ErrBackpressure, maxPending, func() error { return watch(maxPending) })
	})
}
