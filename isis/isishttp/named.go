package isishttp

import (
	"strconv"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/isis-go/toolkit/isis"
)

// membersNamed bounds the series that name a member.
const membersNamed = 32

// The other site is "peer", because a program may well put a label "site" on all its own metrics.
var (
	roundTrip = prometheus.NewDesc("isis_round_trip_seconds", "The round trip to a site.", []string{"peer"}, nil)

	unheldBytes = memberDesc("unheld_bytes", "The group's casts that the member's site is not known to hold.")
	unheldAge   = memberDesc("unheld_age_seconds", "The age of the oldest cast that its site is not known to hold.")
	unreadBytes = memberDesc("unread_bytes", "What the member's site holds and it has not handled, in all its groups.")
	holdingUp   = memberDesc("holdup", "1 while the group waits for the member.", "cause")
)

func memberDesc(name, help string, more ...string) *prometheus.Desc {
	return prometheus.NewDesc("isis_member_"+name, help, append([]string{"group", "peer", "process"}, more...), nil)
}

func named(desc *prometheus.Desc, value float64, names ...string) prometheus.Metric {
	return prometheus.MustNewConstMetric(desc, prometheus.GaugeValue, value, escaped(names...)...)
}

// escaped escapes the names as Go does. A label must be UTF-8, which a name need not be, and no two may become alike.
func escaped(names ...string) []string {
	labels := make([]string, len(names))
	for i, name := range names {
		quoted := strconv.Quote(name)
		labels[i] = quoted[1 : len(quoted)-1]
	}
	return labels
}

func collectRoundTrips(sites []isis.SiteStatus, out chan<- prometheus.Metric) {
	for _, site := range sites {
		if site.RoundTrip > 0 {
			out <- named(roundTrip, site.RoundTrip.Seconds(), site.Name)
		}
	}
}

// collectLags knows a member by its names and not its ID, so that a restart makes no new series. Of those that share
// their names it gives the first, which is the worst.
func collectLags(lags []isis.Lag, out chan<- prometheus.Metric) {
	given := map[[3]string]bool{}
	for _, lag := range lags {
		names := [3]string{lag.Group, lag.Member.Site(), lag.Member.Name()}
		if given[names] {
			continue
		}
		out <- named(unheldBytes, float64(lag.Unheld), names[:]...)
		out <- named(unheldAge, lag.Age.Seconds(), names[:]...)
		out <- named(unreadBytes, float64(lag.Unread), names[:]...)
		if lag.Holdup != "" {
			out <- named(holdingUp, 1, append(names[:], string(lag.Holdup))...)
		}
		if given[names] = true; len(given) == membersNamed {
			return
		}
	}
}
