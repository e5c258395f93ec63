package isishttp_test

import (
	"context"
	"encoding/json"
	"fmt"
	"log"
	"net/http"
	"net/http/httptest"
	"reflect"
	"runtime"
	"strings"
	"testing"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/isishttp"
)

type fixed isis.Status

func (f fixed) Status() isis.Status { return isis.Status(f) }

func serve(site isishttp.Source, method, path string) *httptest.ResponseRecorder {
	w := httptest.NewRecorder()
	isishttp.Handler(site).ServeHTTP(w, httptest.NewRequest(method, path, nil))
	return w
}

func TestProbes(t *testing.T) {
	for state, want := range map[isis.SiteState][2]int{
		isis.Joining: {200, 503}, isis.Primary: {200, 200}, isis.Stalled: {200, 503}, isis.Stopped: {503, 503},
	} {
		for i, path := range []string{"/healthz", "/readyz"} {
			w := serve(fixed{State: state, Explanation: "because"}, "GET", path)
			if w.Code != want[i] || w.Code == 503 && !strings.Contains(w.Body.String(), "because") {
				t.Errorf("%s while %s: %d %s", path, state, w.Code, w.Body)
			}
		}
	}
}

func TestStatusIsReadOnlyJSON(t *testing.T) {
	site := fixed{Site: "<a>", State: isis.Primary, View: 7, Sites: []isis.SiteStatus{{Name: "<a>"}}}
	var got fixed
	if err := json.Unmarshal(serve(site, "GET", "/status").Body.Bytes(), &got); err != nil || !reflect.DeepEqual(got, site) {
		t.Errorf("got %+v, %v", got, err)
	}
	if w := serve(site, "POST", "/status"); w.Code != http.StatusMethodNotAllowed {
		t.Errorf("POST gave %d", w.Code)
	}
	if w := serve(site, "GET", "/other"); w.Code != http.StatusNotFound {
		t.Errorf("an unknown path gave %d", w.Code)
	}
}

func TestTotalsHoldNoNames(t *testing.T) {
	const name = "nasty\"\n\xff"
	site := fixed{Site: name, Cluster: name, State: isis.Stalled, Counters: isis.Counters{Deliveries: 9}}
	empty := serve(site, "GET", "/metrics").Body.String()
	for i := range 50 {
		site.Sites = append(site.Sites, isis.SiteStatus{Name: fmt.Sprint(name, i), Link: isis.LinkRelayed, Queued: 2})
		site.Groups = append(site.Groups, isis.GroupStatus{Name: fmt.Sprint(name, i)})
	}
	full := serve(site, "GET", "/metrics").Body.String()
	if strings.Contains(full, "nasty") || strings.Count(full, "\nisis_") != strings.Count(empty, "\nisis_") {
		t.Errorf("names reached the metrics:\n%s", full)
	}
	want := []string{
		`isis_state{state="stalled"} 1`, `isis_state{state="primary"} 0`, `isis_links{state="relayed"} 50`, "isis_groups 50",
		"isis_unacknowledged_bytes 100", "isis_deliveries_total 9", "go_goroutines ", "go_memstats_heap_inuse_bytes ",
	}
	if runtime.GOOS == "linux" {
		want = append(want, "process_open_fds ")
	}
	for _, line := range want {
		if !strings.Contains(full, "\n"+line) {
			t.Errorf("no %q", line)
		}
	}
}

func ExampleHandler() {
	site, err := isis.Start(context.Background(), isis.Config{})
	if err != nil {
		log.Fatal(err)
	}
	defer site.Close()

	mux := http.NewServeMux()
	mux.Handle("/isis/", http.StripPrefix("/isis", isishttp.Handler(site)))

	response := httptest.NewRecorder()
	mux.ServeHTTP(response, httptest.NewRequest("GET", "/isis/readyz", nil))
	fmt.Print(response.Body)
	// Output: ok
}
