package isishttp_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/isishttp"
	"github.com/isis-go/toolkit/isis/isistest"
	"github.com/isis-go/toolkit/isis/replica"
)

// staged is a replica that the test makes up.
type staged struct {
	info        replica.Info
	status, err error
}

func (s staged) Info() replica.Info               { return s.info }
func (s staged) Status() (<-chan struct{}, error) { return nil, s.status }
func (s staged) Err() error                       { return s.err }

// expect checks an answer's code, and that its body has each of the texts.
func expect(t *testing.T, h http.Handler, path string, code int, texts ...string) (body string) {
	t.Helper()
	w := httptest.NewRecorder()
	h.ServeHTTP(w, httptest.NewRequest("GET", path, nil))
	if body = w.Body.String(); w.Code != code {
		t.Errorf("%s gave %d, want %d: %s", path, w.Code, code, body)
	}
	for _, text := range texts {
		if !strings.Contains(body, text) {
			t.Errorf("%s lacks %q:\n%s", path, text, body)
		}
	}
	return body
}

func TestAReplicaFromOpenToItsEnd(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var counter replica.Type[int]
		add := replica.Define(&counter, "add", func(n *int, _ replica.Call, by int) (int, error) {
			*n += by
			return *n, nil
		})
		cluster := isistest.New(t, 3)
		open := func(site int, opts ...replica.Option) <-chan *replica.Replica[int] {
			opened := make(chan *replica.Replica[int], 1)
			opts = append(opts, replica.Durable(cluster.Dir(site)), replica.Copies(3))
			go func() {
				r, err := replica.Open(t.Context(), isis.On(cluster.Site(site)), "sum", &counter, opts...)
				if err != nil {
					t.Error(err)
				}
				opened <- r
			}()
			return opened
		}
		settle := func() { time.Sleep(time.Second) } // of the bubble's clock

		m := isishttp.NewMonitor(cluster.Site(0))
		report := m.Expect("sum")
		expect(t, m, "/readyz", 503, `"sum" opening: its replica is not open yet`)
		first := open(0, replica.OnStatus(report))
		settle()
		expect(t, m, "/readyz", 503, "waiting for 2 more replicas")
		expect(t, m, "/healthz", 200)
		expect(t, m, "/metrics", 200, `isis_replica_state{group="sum",state="opening"} 1`, "isis_sites 3")

		second, third := open(1), open(2)
		a, b, c := <-first, <-second, <-third
		m.Add(a)
		if _, err := add.Do(t.Context(), a, 1); err != nil {
			t.Fatal(err)
		}
		expect(t, m, "/readyz", 200)
		expect(t, m, "/metrics", 200, `isis_replica_answer_seconds_count{group="sum"} 1`, `seats_present{group="sum"} 3`)

		_ = c.Close()
		settle()
		expect(t, m, "/readyz", 200)
		expect(t, m, "/status", 200, `"state":"primary"`, `"seats":3,"seats_present":2`)

		_ = b.Close()
		settle()
		expect(t, m, "/readyz", 503, `"sum" waiting: `, "waiting for a majority of its copies")
		expect(t, m, "/healthz", 200)

		_ = a.Close()
		expect(t, m, "/healthz", 503, `"sum" ended: `, "closed")
		m.Remove("sum")
		expect(t, m, "/healthz", 200)
	})
}

func TestNothingWaitsForAnOperationThatHangs(t *testing.T) {
	var stuck replica.Type[int]
	entered, release := make(chan struct{}), make(chan struct{})
	hang := replica.Define(&stuck, "hang", func(*int, replica.Call, int) (int, error) {
		close(entered)
		<-release
		return 0, nil
	})
	site := isistest.New(t, 1).Site(0)
	r, err := replica.Open(t.Context(), isis.On(site), "stuck", &stuck, replica.Durable(t.TempDir()), replica.Copies(1))
	if err != nil {
		t.Fatal(err)
	}
	defer r.Close()
	defer close(release)
	if _, err := hang.Start(t.Context(), r, 0); err != nil {
		t.Fatal(err)
	}
	<-entered

	m := isishttp.NewMonitor(site)
	m.Add(r)
	for _, path := range []string{"/healthz", "/readyz", "/status", "/metrics"} {
		expect(t, http.TimeoutHandler(m, 5*time.Second, "it hung"), path, 200)
	}
}

func TestSeveralReplicasAndNoSite(t *testing.T) {
	m := isishttp.NewMonitor(nil)
	late := m.Expect("a")
	m.Add(staged{info: replica.Info{Group: "a", Diverged: true}})
	late(errors.New("of the past"))
	expect(t, m, "/readyz", 200)

	m.Expect("c")(nil)
	m.Add(staged{info: replica.Info{Group: "b"}, status: errors.New("stalled")})
	expect(t, m, "/readyz", 503, "\"b\" waiting: stalled\n\"c\" opening: its replica has not been added")
	if text := expect(t, m, "/metrics", 200); strings.Contains(text, "isis_state") {
		t.Errorf("there are metrics of a site:\n%s", text)
	}
	var status map[string][]map[string]any
	if err := json.Unmarshal([]byte(expect(t, m, "/status", 200)), &status); err != nil || len(status["replicas"]) != 3 {
		t.Errorf("got %v, %v", status, err)
	}
}

func copyAt(site string, present bool, lag uint64, schema string) replica.CopyInfo {
	return replica.CopyInfo{
		Copy: replica.Copy{Site: site}, Role: replica.RoleSeat, Present: present, Lag: lag, Schema: schema,
	}
}

func TestMetricsOfAReplica(t *testing.T) {
	m, registry := isishttp.NewMonitor(new(fixed)), prometheus.NewPedanticRegistry()
	prometheus.WrapRegistererWith(prometheus.Labels{"site": "a"}, registry).MustRegister(m)
	m.Add(staged{info: replica.Info{
		Group: "\xff", Role: replica.RoleSpare, Index: 9, Seats: 5, LogBytes: 70, FetchedBytes: 80,
		Panics: 2, Verified: 8, Diverged: true, LastFault: "it panicked",
		Copies: []replica.CopyInfo{
			copyAt("a", true, 1, "old"), copyAt("a", true, 7, "new"), copyAt("b", true, 0, "new"),
			copyAt("\xfe", true, 3, ""), copyAt("\xfe", false, 0, ""),
		},
		SyncTime: replica.Histogram{
			Count: 3, Sum: 2 * time.Second, Buckets: []replica.Bucket{{UpTo: time.Millisecond, Count: 2}},
		},
	}})
	text := expect(t, m, "/metrics", 200)
	for _, line := range []string{
		`state{G,state="serving"} 1`, `role{G,role="spare"} 1`, `role{G,role="seat"} 0`, `index{G} 9`,
		`seats{G} 5`, `seats_present{G} 4`, `schemas{G} 2`, `log_bytes{G} 70`, `fetched_bytes_total{G} 80`,
		`panics_total{G} 2`, `verified_index{G} 8`, `diverged{G} 1`, `faulted{G} 1`,
		`copy_lag_entries{G,peer="a"} 7`, `copy_present{G,peer="b"} 1`, `copy_present{G,peer="\\xfe"} 0`,
		`sync_seconds_bucket{G,le="0.001"} 2`, `sync_seconds_bucket{G,le="+Inf"} 3`, `sync_seconds_sum{G} 2`,
	} {
		if line = "\nisis_replica_" + strings.Replace(line, "G", `group="\\xff"`, 1) + "\n"; !strings.Contains(text, line) {
			t.Errorf("no %q", line)
		}
	}
	if _, err := registry.Gather(); err != nil {
		t.Errorf("a program's own registry refuses a replica that came later: %v", err)
	}
}

func TestOnlyTheWorstCopiesAreNamed(t *testing.T) {
	info := replica.Info{Group: "g"}
	for i := range uint64(100) {
		info.Copies = append(info.Copies, copyAt(fmt.Sprint(i), i != 5, i, ""))
	}
	m := isishttp.NewMonitor(nil)
	m.Add(staged{info: info})
	text := expect(t, m, "/metrics", 200, `copy_present{group="g",peer="5"} 0`, `peer="99"} 99`)
	if n := strings.Count(text, "\nisis_replica_copy_present"); n != 32 {
		t.Errorf("%d copies are named", n)
	}
}

func ExampleMonitor() {
	ctx := context.Background()
	site, err := isis.Start(ctx, isis.Config{})
	if err != nil {
		log.Fatal(err)
	}
	defer site.Close()

	monitor := isishttp.NewMonitor(site)
	report := monitor.Expect("counter")
	probe := func() { // a real program serves the monitor from here on
		response := httptest.NewRecorder()
		monitor.ServeHTTP(response, httptest.NewRequest("GET", "/readyz", nil))
		fmt.Print(response.Code, " ", response.Body)
	}
	probe()

	r, err := replica.Open(ctx, isis.On(site), "counter", new(replica.Type[int]), replica.OnStatus(report))
	if err != nil {
		log.Fatal(err)
	}
	defer r.Close()
	monitor.Add(r)
	probe()
	// Output:
	// 503 "counter" opening: its replica is not open yet
	// 200 ok
}
