package isishttp_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/isishttp"
)

func process(t *testing.T, text string) isis.ProcessID {
	t.Helper()
	id, err := isis.ParseProcessID(text)
	if err != nil {
		t.Fatal(err)
	}
	return id
}

func slowSite(t *testing.T) fixed {
	return fixed{
		Sites: []isis.SiteStatus{
			{Name: "a", Link: isis.LinkSelf}, {Name: "c", RoundTrip: 200 * time.Millisecond},
			{Name: "\xff", RoundTrip: time.Second}, {Name: `\xff`, RoundTrip: 2 * time.Second},
		},
		Lags: []isis.Lag{
			{Group: "orders", Member: process(t, "ledger@c/1.1"), Unread: 5000, Holdup: isis.SlowProcess},
			{Group: "orders", Member: process(t, "ledger@c/1.2"), Unread: 4000, Holdup: isis.SlowProcess},
			{Group: "\xfe", Member: process(t, "%FD@%FF/1.1"), Unheld: 600, Age: 1500 * time.Millisecond},
		},
	}
}

func TestMetricsNameWhoIsSlow(t *testing.T) {
	text := serve(slowSite(t), "GET", "/metrics").Body.String()
	for _, line := range []string{
		`isis_round_trip_seconds{peer="c"} 0.2`,
		`isis_round_trip_seconds{peer="\\xff"} 1`,
		`isis_round_trip_seconds{peer="\\\\xff"} 2`,
		`isis_holdups{cause="link"} 0`,
		`isis_holdups{cause="process"} 2`,
		`isis_member_holdup{cause="process",group="orders",peer="c",process="ledger"} 1`,
		`isis_member_unread_bytes{group="orders",peer="c",process="ledger"} 5000`,
		`isis_member_unheld_bytes{group="\\xfe",peer="\\xff",process="\\xfd"} 600`,
		`isis_member_unheld_age_seconds{group="\\xfe",peer="\\xff",process="\\xfd"} 1.5`,
	} {
		if !strings.Contains(text, "\n"+line+"\n") {
			t.Errorf("no %s", line)
		}
	}
	if strings.Count(text, "\nisis_member_holdup") != 1 || strings.Contains(text, `peer="a"`) {
		t.Errorf("there are series for what is not slow:\n%s", text)
	}
}

func TestOnlyTheWorstMembersAreNamed(t *testing.T) {
	var site fixed
	for i := range 1000 {
		site.Lags = append(site.Lags, isis.Lag{Group: fmt.Sprint(i), Member: process(t, "p@c/1.1"), Holdup: isis.SlowLink})
	}
	text := serve(site, "GET", "/metrics").Body.String()
	if n := strings.Count(text, "\nisis_member_"); n != 4*32 || !strings.Contains(text, `group="0"`) {
		t.Errorf("%d series name a member:\n%s", n, text)
	}
	if !strings.Contains(text, `isis_holdups{cause="link"} 1000`) {
		t.Error("the total leaves some out")
	}
}

func TestAProgramsOwnRegistryAcceptsSeriesThatComeLater(t *testing.T) {
	site, registry := new(fixed), prometheus.NewPedanticRegistry()
	collector := isishttp.Collector(site)
	labelled := prometheus.WrapRegistererWith(prometheus.Labels{"site": "a"}, registry)
	labelled.MustRegister(collector)
	*site = slowSite(t)
	if _, err := registry.Gather(); err != nil {
		t.Error(err)
	}
	if !labelled.Unregister(collector) {
		t.Error("the registry no longer knows the collector")
	}
}
