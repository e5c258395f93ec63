package isishttp

import (
	"github.com/prometheus/client_golang/prometheus"

	"github.com/isis-go/toolkit/isis"
)

// Collector gives the site's metrics, for a program that has a Prometheus registry of its own. The number of series
// is bounded: labels name only the sites of the view, and the 32 members that are furthest behind.
func Collector(site Source) prometheus.Collector { return &collector{site} }

type collector struct{ site Source }

// Describe does not depend on who is slow at the moment, because a registry knows a collector by its answer.
func (c *collector) Describe(out chan<- *prometheus.Desc) {
	prometheus.CollectorFunc(func(out chan<- prometheus.Metric) { collectTotals(isis.Status{}, out) }).Describe(out)
	for _, desc := range []*prometheus.Desc{roundTrip, unheldBytes, unheldAge, unreadBytes, holdingUp} {
		out <- desc
	}
}

func (c *collector) Collect(out chan<- prometheus.Metric) {
	s := c.site.Status()
	collectTotals(s, out)
	collectRoundTrips(s.Sites, out)
	collectLags(s.Lags, out)
}

// collectTotals gives the series that are always there.
func collectTotals(s isis.Status, out chan<- prometheus.Metric) {
	emit := func(kind prometheus.ValueType, name, help string, value float64, labels prometheus.Labels) {
		out <- prometheus.MustNewConstMetric(prometheus.NewDesc("isis_"+name, help, nil, labels), kind, value)
	}
	gauge := func(name, help string, value int64) { emit(prometheus.GaugeValue, name, help, float64(value), nil) }
	counter := func(name, help string, value uint64) {
		emit(prometheus.CounterValue, name+"_total", help, float64(value), nil)
	}

	current := map[isis.SiteState]float64{s.State: 1}
	for _, state := range []isis.SiteState{isis.Joining, isis.Primary, isis.Stalled, isis.Stopped} {
		emit(prometheus.GaugeValue, "state", "1 for the state that the site is in.", current[state], prometheus.Labels{"state": string(state)})
	}
	links := map[isis.LinkState]float64{}
	var queued, members int64
	for _, site := range s.Sites {
		links[site.Link]++
		queued += site.Queued
	}
	for _, link := range []isis.LinkState{isis.LinkDirect, isis.LinkRelayed, isis.LinkUnreachable} {
		emit(prometheus.GaugeValue, "links", "Other sites of the view, by how they are reached.", links[link], prometheus.Labels{"state": string(link)})
	}
	holdups := map[isis.Holdup]float64{}
	for _, lag := range s.Lags {
		holdups[lag.Holdup]++
	}
	for _, cause := range []isis.Holdup{isis.SlowLink, isis.SlowProcess} {
		emit(prometheus.GaugeValue, "holdups", "Memberships that hold a group up, by cause.", holdups[cause],
			prometheus.Labels{"cause": string(cause)})
	}
	for _, group := range s.Groups {
		members += int64(len(group.Members))
	}

	gauge("view", "The number of the site view, or 0 while in none.", int64(s.View))
	gauge("level", "The cluster's level, or 0 until known.", int64(s.Level))
	gauge("can_raise_to_level", "The level that the cluster could be raised to now, or 0.", int64(s.CanRaiseTo))
	gauge("sites", "Sites in the view.", int64(len(s.Sites)))
	gauge("groups", "Groups in the cluster.", int64(len(s.Groups)))
	gauge("group_members", "Memberships of all groups.", members)
	gauge("processes", "Processes attached to this site.", int64(s.Processes))
	gauge("unacknowledged_bytes", "Bytes that other sites have not acknowledged.", queued)
	gauge("backlog_bytes", "Bytes received for this site's processes, and not yet handled.", s.Backlog.Bytes)
	gauge("waiting_batches", "Batches and requests that have not left this site.", int64(s.Backlog.Waiting))
	gauge("unstable_batches", "Batches that some destination may still lack.", int64(s.Backlog.Unstable))
	gauge("active_labels", "Labels with a message in flight.", int64(s.Backlog.Labels))

	counter("casts", "Messages from this site's processes.", s.Counters.Casts)
	counter("deliveries", "Messages to this site's processes.", s.Counters.Deliveries)
	counter("sent_bytes", "Bytes sent to other sites.", s.Counters.BytesSent)
	counter("received_bytes", "Bytes received from other sites.", s.Counters.BytesReceived)
	counter("views", "Site views installed.", s.Counters.Views)
	counter("exclusions", "Times that this site was excluded.", s.Counters.Exclusions)
	counter("rejected_connections", "Incoming connections that failed the handshake.", s.Counters.Rejected)
}
