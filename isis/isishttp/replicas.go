package isishttp

import (
	"cmp"
	"slices"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/isis-go/toolkit/isis/replica"
)

var (
	stateOfReplica = replicaDesc("state", "1 for the state that the replica is in.", "state")
	roleOfReplica  = replicaDesc("role", "1 for the replica's role.", "role")
	answerSeconds  = replicaDesc("answer_seconds", "From sending an operation to its answer, guarded ones apart.")
	syncSeconds    = replicaDesc("sync_seconds", "The time of each write to the journal.")
	copyPresent    = replicaDesc("copy_present", "1 if the copy at that site is a member, 0 for an absent seat.", "peer")
	copyLag        = replicaDesc("copy_lag_entries", "Entries that the copy is not known to have on disk.", "peer")
)

func replicaDesc(name, help string, more ...string) *prometheus.Desc {
	return prometheus.NewDesc("isis_replica_"+name, help, append([]string{"group"}, more...), nil)
}

func describeReplicas(out chan<- *prometheus.Desc) {
	// This one has every series, whatever the real ones have at the moment.
	sample := replicaStatus{replicaInfo: &replicaInfo{Copies: []copyInfo{{Present: true}}}}
	prometheus.CollectorFunc(func(out chan<- prometheus.Metric) { collectReplica(sample, out) }).Describe(out)
}

// collectReplica gives only the state of a replica that is opening: a zero for the rest would look like a fact.
func collectReplica(r replicaStatus, out chan<- prometheus.Metric) {
	for _, state := range []replicaState{opening, serving, waiting, ended} {
		out <- named(stateOfReplica, oneIf(r.State == state), r.Group, string(state))
	}
	if r.replicaInfo == nil {
		return
	}
	for _, role := range []replica.Role{replica.RoleSeat, replica.RoleSpare, replica.RoleObserver, replica.RoleMember} {
		out <- named(roleOfReplica, oneIf(r.Role == role), r.Group, string(role))
	}
	schemas := map[string]bool{}
	for _, c := range r.Copies {
		if c.Schema != "" {
			schemas[c.Schema] = true
		}
	}

	group := escaped(r.Group)
	gauge := func(name, help string, value float64) { out <- named(replicaDesc(name, help), value, r.Group) }
	counter := func(name, help string, value float64) {
		out <- prometheus.MustNewConstMetric(replicaDesc(name+"_total", help), prometheus.CounterValue, value, group...)
	}
	gauge("index", "The highest index that the replica has reached.", float64(r.Index))
	gauge("term", "Rises with each recovery of a group with seats.", float64(r.Term))
	gauge("seats", "The group's seats, or 0 if it has none.", float64(r.Seats))
	gauge("seats_present", "Seats whose holders are members.", float64(r.SeatsPresent))
	gauge("schemas", "Versions of the type that the copies are known to run.", float64(len(schemas)))
	gauge("snapshot_bytes", "The size of the snapshot in the directory.", float64(r.SnapshotBytes))
	gauge("log_bytes", "The size of the log in the directory.", float64(r.LogBytes))
	gauge("verified_index", "The index at which the copies were last compared, or 0.", float64(r.Verified))
	gauge("diverged", "1 if the copies differed when they were last compared.", oneIf(r.Diverged))
	gauge("faulted", "1 if the replica has reported a fault since it was opened.", oneIf(r.LastFault != ""))
	counter("fetched_bytes", "State and log fetched from other replicas.", float64(r.FetchedBytes))
	counter("panics", "Panics in the type's functions.", float64(r.Panics))
	out <- r.AnswerTime.metric(answerSeconds, group)
	out <- r.SyncTime.metric(syncSeconds, group)
	collectCopies(r.Group, r.Copies, out)
}

// collectCopies knows a copy by its site and not its ID, so that a new disk makes no new series. It gives the worst
// of each site, and the worst sites.
func collectCopies(group string, copies []copyInfo, out chan<- prometheus.Metric) {
	worstFirst := func(a, b copyInfo) int {
		return cmp.Or(cmp.Compare(oneIf(a.Present), oneIf(b.Present)), cmp.Compare(b.Lag, a.Lag))
	}
	given := map[string]bool{}
	for _, c := range slices.SortedStableFunc(slices.Values(copies), worstFirst) {
		if given[c.Site] {
			continue
		}
		out <- named(copyPresent, oneIf(c.Present), group, c.Site)
		if c.Present {
			out <- named(copyLag, float64(c.Lag), group, c.Site)
		}
		if given[c.Site] = true; len(given) == membersNamed {
			return
		}
	}
}

func (h histogram) metric(desc *prometheus.Desc, labels []string) prometheus.Metric {
	buckets := map[float64]uint64{}
	for _, b := range h.Buckets {
		buckets[b.UpTo.Seconds()] = b.Count
	}
	return prometheus.MustNewConstHistogram(desc, h.Count, h.Sum.Seconds(), buckets, labels...)
}

func oneIf(holds bool) float64 {
	if holds {
		return 1
	}
	return 0
}
