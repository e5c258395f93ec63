// Package isishttp shows a site and replicas over HTTP: health checks, Prometheus metrics, the status as JSON, and a
// live page. [Handler] is that of isisd's --http, and a [Monitor] takes replicas too. They are apart from package isis
// so that other programs do not link Prometheus.
//
// All of them only read. They have no authentication, and they reveal the names and addresses of sites, groups and
// processes, and the text of a replica's errors, so serve them on loopback or behind your own access control.
package isishttp

import (
	"embed"
	"encoding/json"
	"fmt"
	"net/http"
	"strings"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/isis-go/toolkit/isis"
)

// Source is what the handlers show: an [isis.Site].
type Source interface{ Status() isis.Status }

//go:embed page
var page embed.FS

// policy lets the page use its own files and nothing else, so that even a name taken for markup could do no harm.
const policy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; base-uri 'none'; form-action 'none'"

// Handler serves these paths. To mount it under a prefix, use [http.StripPrefix].
//
//	/         the live page
//	/status   the [isis.Status], as JSON
//	/healthz  200 until the site has stopped for good, then 503
//	/readyz   200 while the site is primary, else 503 and the reason
//	/metrics  the metrics of [Collector], and those of the Go runtime and the OS process
func Handler(site Source) http.Handler { return NewMonitor(site) }

func (m *Monitor) routes() http.Handler {
	registry := prometheus.NewRegistry()
	registry.MustRegister(m, collectors.NewGoCollector(),
		collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))

	mux := http.NewServeMux()
	mux.Handle("GET /metrics", promhttp.HandlerFor(registry, promhttp.HandlerOpts{}))
	mux.Handle("GET /healthz", m.probe(alive))
	mux.Handle("GET /readyz", m.probe(ready))
	mux.HandleFunc("GET /status", func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "application/json")
		_ = json.NewEncoder(w).Encode(m.status()) // fails only if the client has gone
	})
	mux.Handle("GET /{$}", file("index.html", "text/html; charset=utf-8"))
	mux.Handle("GET /page.css", file("page.css", "text/css; charset=utf-8"))
	for _, script := range []string{"page.js", "dom.js", "replicas.js"} {
		mux.Handle("GET /"+script, file(script, "text/javascript; charset=utf-8"))
	}
	mux.Handle("GET /icon.svg", file("icon.svg", "image/svg+xml"))
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Security-Policy", policy)
		w.Header().Set("X-Content-Type-Options", "nosniff")
		w.Header().Set("Cache-Control", "no-store")
		mux.ServeHTTP(w, r)
	})
}

// demand says which states pass a probe.
type demand struct {
	site    func(isis.SiteState) bool
	replica func(replicaState) bool
}

var (
	alive = demand{
		site:    func(s isis.SiteState) bool { return s != isis.Stopped },
		replica: func(s replicaState) bool { return s != ended },
	}
	ready = demand{
		site:    func(s isis.SiteState) bool { return s == isis.Primary },
		replica: func(s replicaState) bool { return s == serving },
	}
)

// probe gives a line for each that fails the demand.
func (m *Monitor) probe(good demand) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		var reasons []string
		s := m.status()
		if s.Status != nil && !good.site(s.State) {
			reasons = append(reasons, fmt.Sprintf("%s: %s", s.State, s.Explanation))
		}
		for _, r := range s.Replicas {
			if !good.replica(r.State) {
				reasons = append(reasons, fmt.Sprintf("%q %s: %s", r.Group, r.State, r.Explanation))
			}
		}
		if len(reasons) > 0 {
			http.Error(w, strings.Join(reasons, "\n"), http.StatusServiceUnavailable)
			return
		}
		_, _ = fmt.Fprintln(w, "ok")
	}
}

// file states the type, because the system's table of types may be wrong, as it often is on Windows.
func file(name, contentType string) http.HandlerFunc {
	content, err := page.ReadFile("page/" + name)
	if err != nil {
		panic(err) // it is embedded
	}
	return func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", contentType)
		_, _ = w.Write(content)
	}
}
