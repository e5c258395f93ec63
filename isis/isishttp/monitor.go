package isishttp

import (
	"errors"
	"maps"
	"net/http"
	"slices"
	"sync"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/isis-go/toolkit/isis/replica"
)

// Replica is a [replica.Replica] of any type. None of these methods may wait.
type Replica interface {
	Info() replica.Info
	Status() (changed <-chan struct{}, err error)
	Err() error
}

// Monitor shows a program's replicas, one for each group, and its site if it has one. It is safe for concurrent use.
//
// It serves the paths of [Handler]. /readyz also fails while a replica does not serve, /healthz once one has ended for
// good, and /status has a list "replicas". It is also a [prometheus.Collector] of the site's and the replicas' metrics,
// for a program that has a registry of its own.
type Monitor struct {
	site    Source // or nil
	handler http.Handler

	mu      sync.Mutex
	entries map[string]*entry // by group
}

// entry is a replica, or the reason why there is none yet.
type entry struct {
	group   string
	replica Replica
	reason  error
}

// NewMonitor takes nil for the site of a program whose replicas reach a daemon.
func NewMonitor(site Source) *Monitor {
	m := &Monitor{site: site, entries: map[string]*entry{}}
	m.handler = m.routes()
	return m
}

// Expect shows the group as opening, and fails /readyz, until [Monitor.Add]. Call it before serving. Give report to
// [replica.OnStatus], so that the monitor can say what [replica.Open] is waiting for.
func (m *Monitor) Expect(group string) (report func(status error)) {
	e := &entry{group: group, reason: errors.New("its replica is not open yet")}
	m.put(e)
	// A report that comes after the entry was replaced changes nothing that is shown.
	return func(status error) {
		if status == nil {
			status = errors.New("its replica has not been added to the monitor yet")
		}
		m.mu.Lock()
		defer m.mu.Unlock()
		e.reason = status
	}
}

// Add shows an open replica, in place of whatever was shown for its group.
func (m *Monitor) Add(r Replica) { m.put(&entry{group: r.Info().Group, replica: r}) }

// Remove forgets a group. Call it before closing a replica that the program will go on without.
func (m *Monitor) Remove(group string) {
	m.mu.Lock()
	defer m.mu.Unlock()
	delete(m.entries, group)
}

func (m *Monitor) put(e *entry) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.entries[e.group] = e
}

// listed copies the entries, so that no replica is called with the lock held.
func (m *Monitor) listed() (entries []entry) {
	m.mu.Lock()
	defer m.mu.Unlock()
	for _, group := range slices.Sorted(maps.Keys(m.entries)) {
		entries = append(entries, *m.entries[group])
	}
	return entries
}

// ServeHTTP implements [http.Handler].
func (m *Monitor) ServeHTTP(w http.ResponseWriter, r *http.Request) { m.handler.ServeHTTP(w, r) }

// Describe implements [prometheus.Collector].
func (m *Monitor) Describe(out chan<- *prometheus.Desc) {
	if m.site != nil {
		Collector(m.site).Describe(out)
	}
	describeReplicas(out)
}

// Collect implements [prometheus.Collector].
func (m *Monitor) Collect(out chan<- prometheus.Metric) {
	if m.site != nil {
		Collector(m.site).Collect(out)
	}
	for _, e := range m.listed() {
		collectReplica(e.status(), out)
	}
}
