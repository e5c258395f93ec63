package browser

import (
	"errors"
	"net/http"
	"net/http/httptest"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/isishttp"
	"github.com/isis-go/toolkit/isis/isistest"
	"github.com/isis-go/toolkit/isis/replica"
)

var (
	notes = replica.Type[[]string]{}
	note  = replica.Define(&notes, "note", func(all *[]string, _ replica.Call, text string) (int, error) {
		*all = append(*all, text)
		return len(*all), nil
	})
)

func openMonitor(t *testing.T, m *isishttp.Monitor) tab {
	t.Helper()
	server := httptest.NewServer(http.StripPrefix("/isis", m))
	t.Cleanup(server.Close)
	return open(t, server.URL+"/isis/")
}

// openCopy does not wait, since the first copies wait for the last.
func openCopy(t *testing.T, host isis.Host, opts ...replica.Option) (await func() *replica.Replica[[]string]) {
	var r *replica.Replica[[]string]
	failed := make(chan error, 1)
	opts = append(opts, replica.Durable(t.TempDir()), replica.Copies(3))
	go func() {
		var err error
		r, err = replica.Open(t.Context(), host, "orders", &notes, opts...)
		failed <- err
	}()
	return func() *replica.Replica[[]string] {
		check(t, <-failed)
		t.Cleanup(func() { _ = r.Close() })
		return r
	}
}

func TestAReplicaFromOpenToItsEnd(t *testing.T) {
	cluster := isistest.New(t, 3)
	monitor := isishttp.NewMonitor(cluster.Site(0))
	first := openCopy(t, isis.On(cluster.Site(0)), replica.OnStatus(monitor.Expect("orders")))
	page := openMonitor(t, monitor)
	page.await(`text("#replica-alerts").includes("waiting for 2 more replicas") && document.title === "a: opening"`)
	page.look("replica-opening", 1160, "light")

	second, third := openCopy(t, isis.On(cluster.Site(1))), openCopy(t, isis.On(cluster.Site(2)))
	a, b, _ := first(), second(), third()
	monitor.Add(a)
	write := func(n int) {
		for range n {
			_, err := note.Do(t.Context(), a, "an order")
			check(t, err)
		}
	}
	write(200)
	page.await(`text(".replica .badge") === "serving\nthis one\npresent\npresent" && !text("#replica-alerts")`)
	page.await(`text(".replica dd").startsWith("3 of 3") && text(".replica h3").startsWith("Answer time, of 200\nSync")`)
	page.await(`all(".bars").every((chart) => [...chart.querySelectorAll("rect:not(.target)")]
		.some((bar) => bar.getBoundingClientRect().height > 50))`)
	page.look("replica-narrow", 360, "light")
	page.look("replica", 1160, "light")

	page.await(`!getSelection().selectAllChildren(all(".replica td.id")[0])`)
	write(1)
	page.await(`text(".replica h3").includes("of 201") && String(getSelection()).trim() === ` + strconv.Quote(a.Info().ID))
	page.await(`!getSelection().empty()`)

	cluster.Crash(2)
	page.await(`text(".replica dd.absent") === "2 of 3" && text(".replica tr:has(.absent) td:first-child") === "c"`)
	page.look("replica-absent", 1160, "dark")
	page.look("replica-absent-narrow", 360, "dark")

	check(t, b.Close())
	page.await(`text("#replica-alerts .waiting").includes("waiting for a majority of its copies")`)
	page.look("replica-waiting", 1160, "light")
	check(t, a.Close())
	page.await(`text("#replica-alerts .ended").startsWith("orders has ended.")`)
}

func TestAReplicaThroughADaemon(t *testing.T) {
	d := startDaemon(t)
	r, err := replica.Open(t.Context(), isis.Via(d.Socket), "cache", &notes)
	check(t, err)
	defer r.Close()
	monitor := isishttp.NewMonitor(nil)
	monitor.Add(r)
	page := openMonitor(t, monitor)
	page.await(`text("h1") === "Replicas" && text("#state") === "serving" && !all("main")[0].offsetHeight`)
	page.await(`text(".replica .title").includes("member · in memory")`)
	page.look("replica-daemon", 1160, "light")
	d.Kill()
	page.await(`text("#state") === "waiting" && text("#replica-alerts").startsWith("cache does not serve.")`)
}

// staged is a replica that the test makes up.
type staged struct{ info replica.Info }

func (s staged) Info() replica.Info             { return s.info }
func (staged) Status() (<-chan struct{}, error) { return nil, nil }
func (staged) Err() error                       { return nil }

func TestDivergenceAndFaultsStandOut(t *testing.T) {
	markup := `<img src=x>` + strings.Repeat("W", 100)
	seat := func(site, schema string) replica.CopyInfo {
		return replica.CopyInfo{Copy: replica.Copy{Site: site}, Role: replica.RoleSeat, Present: true, Schema: schema}
	}
	monitor := isishttp.NewMonitor(nil)
	monitor.Add(staged{replica.Info{
		Group: "ledger", ID: "x", Role: replica.RoleSeat, Seats: 3, Index: 912, Panics: 2, Verified: 900, Diverged: true,
		LastFault:  markup,
		Copies:     []replica.CopyInfo{seat("a", "5d41402a"), seat("b", "7c211433"), seat(markup, "5d41402a")},
		AnswerTime: replica.Histogram{Count: 10, Buckets: []replica.Bucket{{UpTo: time.Second, Count: 9}}},
	}})
	monitor.Expect(markup)(errors.New(markup))
	page := openMonitor(t, monitor)
	page.await(`text("#state") === "diverged" && text("#replica-alerts .diverged").includes("differed at index 900")`)
	page.await(`text(".replica .other") === "7c211433" && text(".replica").includes("2 versions of the type")`)
	page.await(`text(".times b") === "≤\u00a01\u00a0s\n>\u00a01\u00a0s" && text(".replica dd.slow") === "2"`)
	page.await(`["#replica-alerts", ".replica h2", ".replica td", ".fault"].every((s) => text(s).includes(` +
		strconv.Quote(markup) + `)) && !all("img").length`)
	page.look("replica-diverged", 1160, "light")
	page.look("replica-diverged-narrow", 360, "light")
}
