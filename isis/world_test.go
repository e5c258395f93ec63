package isis_test

import (
	"context"
	"errors"
	"fmt"
	"net"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/isis-go/toolkit/internal/port"
	"github.com/isis-go/toolkit/internal/site/seam"
	"github.com/isis-go/toolkit/internal/site/socket"
	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/isistest"
)

// world is a cluster in fake time, whose processes are all attached or all dialled.
type world struct {
	*isistest.Cluster
	t    *testing.T
	ctx  context.Context
	dial bool
}

// conform runs a test against both ways of getting a process.
func conform(t *testing.T, sites int, test func(*testing.T, *world)) {
	for _, way := range []string{"Attach", "Dial"} {
		t.Run(way, func(t *testing.T) { inWorld(t, sites, way == "Dial", test) })
	}
}

func inWorld(t *testing.T, sites int, dial bool, test func(*testing.T, *world), opts ...isistest.Option) {
	synctest.Test(t, func(t *testing.T) {
		ctx, cancel := context.WithTimeout(t.Context(), 3*time.Minute)
		defer cancel()
		test(t, &world{isistest.New(t, sites, opts...), t, ctx, dial})
	})
}

func (w *world) attach(site int, name string, opts ...isis.ProcessOption) *isis.Process {
	w.t.Helper()
	var p *isis.Process
	var err error
	if w.dial {
		near, far := net.Pipe()
		go serveClient(w.Site(site), far)
		p, err = isis.AttachOver(w.ctx, near, name, opts)
	} else {
		p, err = w.Site(site).Attach(name, opts...)
	}
	w.ok(err)
	w.t.Cleanup(func() { _ = p.Close() })
	return p
}

func serveClient(site *isis.Site, conn net.Conn) {
	attach := func(name string, c port.Client) (port.Host, error) { return seam.Node(site).Attach(name, c) }
	_ = socket.Serve(conn, attach, 10*time.Second) // the client's side of any error is what is tested
}

func (w *world) join(p *isis.Process, group string, h isis.Handler, opts ...isis.JoinOption) *isis.Group {
	w.t.Helper()
	g, err := p.Join(w.ctx, group, h, opts...)
	w.ok(err)
	return g
}

// member attaches a process and joins it to group "g".
func (w *world) member(site int, name string, h isis.Handler) *isis.Process {
	w.t.Helper()
	p := w.attach(site, name)
	w.join(p, "g", h)
	return p
}

// rest lets everything that is under way finish.
func (w *world) rest() {
	time.Sleep(100 * time.Millisecond)
	synctest.Wait()
}

func (w *world) within(d time.Duration) context.Context {
	ctx, cancel := context.WithTimeout(w.ctx, d)
	w.t.Cleanup(cancel)
	return ctx
}

func (w *world) ok(err error) {
	w.t.Helper()
	if err != nil {
		w.t.Fatal(err)
	}
}

// is checks that err matches every target, or is nil if there are none. It may be called from any goroutine.
func (w *world) is(err error, targets ...error) {
	w.t.Helper()
	if len(targets) == 0 && err != nil {
		w.t.Errorf("unexpected error: %v", err)
	}
	for _, target := range targets {
		if !errors.Is(err, target) {
			w.t.Errorf("got error %v, want one that matches %q", err, target)
		}
	}
}

func (w *world) clean(processes ...*isis.Process) {
	w.t.Helper()
	w.rest()
	for _, p := range processes {
		if n := p.Leftovers(); n != 0 {
			w.t.Errorf("%s still holds %d things", p.ID(), n)
		}
	}
}

// shows waits for the world to rest, and checks and empties the journal.
func (w *world) shows(j *journal, want ...string) {
	w.t.Helper()
	w.rest()
	if got := j.take(); !slices.Equal(got, want) {
		w.t.Errorf("got %q, want %q", got, want)
	}
}

// journal records deliveries as "group:body", and views as "members" with "-left" and "!failed".
type journal struct {
	mu    sync.Mutex
	lines []string
}

func (j *journal) add(line string) {
	j.mu.Lock()
	defer j.mu.Unlock()
	j.lines = append(j.lines, line)
}

func (j *journal) take() []string {
	j.mu.Lock()
	defer j.mu.Unlock()
	lines := j.lines
	j.lines = nil
	return lines
}

func (j *journal) message(_ context.Context, m *isis.Message) {
	j.add(fmt.Sprintf("%s:%.40s", m.Group, m.Body))
}

func (j *journal) view(_ context.Context, v isis.View) {
	j.add(strings.Join(slices.Concat(namesOf("", v.Members), namesOf("-", v.Left), namesOf("!", v.Failed)), " "))
}

func (j *journal) messages() isis.Handler { return isis.Handler{Message: j.message} }
func (j *journal) all() isis.Handler      { return isis.Handler{Message: j.message, View: j.view} }

func namesOf(prefix string, processes []isis.ProcessID) (names []string) {
	for _, p := range processes {
		names = append(names, prefix+p.Name())
	}
	return names
}

// inBackground runs f, and returns a function that waits for its error.
func inBackground(f func() error) func() error {
	result := make(chan error, 1)
	go func() { result <- f() }()
	return func() error { return <-result }
}

var toG = isis.To("g")
