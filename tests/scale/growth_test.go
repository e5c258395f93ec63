//go:build linux

package scale

import (
	"context"
	"fmt"
	"runtime"
	"strconv"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/isistest"
)

// A job is done once on a populated world. It passes the part that counts to the meter.
type job struct {
	name string
	do   func(*world, *meter)
}

// grow does each job with n things and with ten times as many, and reports the second's cost as a multiple of the first's.
// A job that touches every thing is divided by their number, so 1 always means that cost grows as the job does.
func grow(b *testing.B, n int, populate func(*world), jobs ...job) {
	jobs = append(jobs, job{"message", (*world).message}, job{"view", (*world).view}, job{"crash", (*world).crash})
	small := map[string]*meter{}
	for _, size := range []int{n, 10 * n} {
		b.Run(strconv.Itoa(size), func(b *testing.B) {
			w := newWorld(b, size)
			populate(w)
			for _, j := range jobs {
				b.Run(j.name, func(b *testing.B) {
					m := new(meter)
					for w.b = b; b.Loop(); {
						j.do(w, m)
					}
					if size == n {
						small[j.name] = m
					}
					m.report(b, small[j.name])
				})
			}
		})
	}
}

// meter sums what the whole program spends, on all three sites.
type meter struct {
	units            int
	wall, cpu, bytes float64
}

func spent() (cpu, bytes float64) {
	var usage syscall.Rusage
	var memory runtime.MemStats
	runtime.ReadMemStats(&memory)
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &usage) // its arguments are good
	return float64(usage.Utime.Nano() + usage.Stime.Nano()), float64(memory.TotalAlloc)
}

func (m *meter) measure(units int, work func()) {
	cpu, bytes := spent()
	start := time.Now()
	work()
	m.wall += float64(time.Since(start))
	cpuAfter, bytesAfter := spent()
	m.units, m.cpu, m.bytes = m.units+units, m.cpu+cpuAfter-cpu, m.bytes+bytesAfter-bytes
}

func (m *meter) report(b *testing.B, base *meter) {
	units := float64(m.units)
	b.ReportMetric(m.wall/units, "ns/op")
	b.ReportMetric(m.cpu/units, "cpu-ns/op")
	b.ReportMetric(m.bytes/units, "alloc-B/op")
	if base != nil && base != m {
		share := float64(base.units) / units
		b.ReportMetric(share*m.wall/base.wall, "x-time")
		b.ReportMetric(share*m.cpu/base.cpu, "x-cpu")
		b.ReportMetric(share*m.bytes/base.bytes, "x-alloc")
	}
}

// world is three sites, each with a member of the group "small", and whatever else the benchmark adds.
type world struct {
	*isistest.Cluster
	b       *testing.B
	ctx     context.Context
	size    int
	members [3]*isis.Process
	due     sync.WaitGroup // messages and views that are yet to be handled
	failure chan struct{}  // a member of "small" has seen another fail
}

func newWorld(b *testing.B, size int) *world {
	w := &world{Cluster: isistest.New(b, 3), b: b, ctx: b.Context(), size: size, failure: make(chan struct{}, 2)}
	for site := range w.members {
		w.enrol(site)
	}
	return w
}

func (w *world) enrol(site int) {
	w.members[site] = w.attach(site)
	w.join(w.members[site], "small", func(_ context.Context, v isis.View) {
		if len(v.Failed) > 0 {
			w.failure <- struct{}{}
		}
	})
}

func (w *world) attach(site int) *isis.Process {
	p, err := w.Site(site).Attach("p")
	must(w.b, err)
	return p
}

func (w *world) join(p *isis.Process, group string, view func(context.Context, isis.View)) *isis.Group {
	g, err := p.Join(w.ctx, group, isis.Handler{View: view, Message: func(_ context.Context, m *isis.Message) {
		_ = m.Reply(nil) // most are not calls
		w.due.Done()
	}})
	must(w.b, err)
	return g
}

var body = make([]byte, 100)

func (w *world) cast(group string, members int, opts ...isis.Option) {
	w.due.Add(members)
	must(w.b, w.members[0].ABCast(w.ctx, isis.To(group), body, opts...))
}

// message is an ABCAST in the small group, until every member has it.
func (w *world) message(m *meter) {
	m.measure(100, func() {
		for range 100 {
			w.cast("small", len(w.members))
			w.due.Wait()
		}
	})
}

// view is a join to the small group, or a leave.
func (w *world) view(m *meter) {
	p := w.attach(1)
	m.measure(100, func() {
		for range 50 {
			must(w.b, w.join(p, "small", nil).Leave(w.ctx))
		}
	})
	must(w.b, p.Close())
}

// crash kills a site that has a member of the small group only, and lasts until the other members know.
func (w *world) crash(m *meter) {
	m.measure(1, func() {
		w.Crash(2)
		<-w.failure
		<-w.failure
	})
	must(w.b, w.Restart(2).Ready(w.ctx))
	w.Settle()
	w.enrol(2)
}

func nth(i int) string { return fmt.Sprintf("n%06d", i) }

// castToEach sends a message to every numbered group.
func castToEach(members int) job {
	return job{"cast-to-each", func(w *world, m *meter) {
		m.measure(w.size, func() {
			for i := range w.size {
				w.cast(nth(i), members)
			}
			w.due.Wait()
		})
	}}
}

// BenchmarkGroups has two processes that are both in every group.
func BenchmarkGroups(b *testing.B) {
	joinAll := func(w *world, p *isis.Process) {
		for i := range w.size {
			w.join(p, nth(i), nil)
		}
	}
	grow(b, 100, func(w *world) {
		joinAll(w, w.members[0])
		joinAll(w, w.members[1])
	}, castToEach(2), job{"join-each", func(w *world, m *meter) {
		m.measure(w.size, func() {
			p := w.attach(2)
			joinAll(w, p)
			must(w.b, p.Close())
		})
	}})
}

// BenchmarkProcesses has many processes at one site, each in a group of its own.
func BenchmarkProcesses(b *testing.B) {
	attachAll := func(w *world) (all []*isis.Process) {
		for i := range w.size {
			all = append(all, w.attach(1))
			w.join(all[i], nth(i), nil)
		}
		return all
	}
	grow(b, 100, func(w *world) { attachAll(w) }, castToEach(1), job{"attach-each", func(w *world, m *meter) {
		m.measure(w.size, func() {
			for _, p := range attachAll(w) {
				must(w.b, p.Close())
			}
		})
	}})
}

// BenchmarkMembers has many processes at one site, all in one group.
func BenchmarkMembers(b *testing.B) {
	grow(b, 100, func(w *world) {
		for i := range w.size {
			w.due.Add(i + 1)
			w.join(w.attach(1), "large", func(context.Context, isis.View) { w.due.Done() })
		}
		w.due.Wait()
	}, job{"call-all", func(w *world, m *meter) {
		m.measure(w.size, func() {
			w.due.Add(w.size)
			must(w.b, errorOf(w.members[0].Call(w.ctx, isis.ABCAST, isis.To("large"), body, isis.All)))
			w.due.Wait()
		})
	}}, job{"view-at-all", func(w *world, m *meter) {
		m.measure(2*w.size, func() {
			w.due.Add(2 * w.size)
			must(w.b, w.join(w.members[0], "large", nil).Leave(w.ctx))
			w.due.Wait()
		})
	}})
}

// BenchmarkLabels uses every label once, as fast as flow control allows.
func BenchmarkLabels(b *testing.B) {
	useAll := func(w *world) {
		for i := range w.size {
			w.cast("small", len(w.members), isis.Label(nth(i)))
		}
		w.due.Wait()
	}
	grow(b, 10_000, useAll, job{"cast-on-each", func(w *world, m *meter) { m.measure(w.size, func() { useAll(w) }) }})
}
