package isishttp

import (
	"time"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/replica"
)

// status is the document of /status. Without replicas it is an [isis.Status] and no more.
type status struct {
	*isis.Status
	Replicas []replicaStatus `json:"replicas,omitempty"`
}

type replicaState string

const (
	opening replicaState = "opening"
	serving replicaState = "serving"
	waiting replicaState = "waiting" // it has served, and may again
	ended   replicaState = "ended"
)

type replicaStatus struct {
	Group        string       `json:"group"`
	State        replicaState `json:"state"`
	Explanation  string       `json:"explanation"` // why it does not serve
	*replicaInfo              // nil while it opens
}

// replicaInfo is a [replica.Info], with names in the style of the rest of the document.
type replicaInfo struct {
	ID            string       `json:"id"`
	Role          replica.Role `json:"role"`
	Index         uint64       `json:"index"`
	Term          uint64       `json:"term"`
	Seats         int          `json:"seats"`
	SeatsPresent  int          `json:"seats_present"`
	Copies        []copyInfo   `json:"copies"`
	SnapshotBytes int64        `json:"snapshot_bytes"`
	LogBytes      int64        `json:"log_bytes"`
	FetchedBytes  int64        `json:"fetched_bytes"`
	AnswerTime    histogram    `json:"answer_time"`
	SyncTime      histogram    `json:"sync_time"`
	Panics        uint64       `json:"panics"`
	Verified      uint64       `json:"verified"`
	Diverged      bool         `json:"diverged"`
	LastFault     string       `json:"last_fault"`
}

type copyInfo struct {
	ID      string       `json:"id"`
	Site    string       `json:"site"`
	Role    replica.Role `json:"role"`
	Present bool         `json:"present"`
	Lag     uint64       `json:"lag"`
	Version int          `json:"version"`
	Schema  string       `json:"schema"`
}

type histogram struct {
	Count   uint64        `json:"count"`
	Sum     time.Duration `json:"sum_ns"`
	Buckets []bucket      `json:"buckets"`
}

type bucket struct {
	UpTo  time.Duration `json:"up_to_ns"`
	Count uint64        `json:"count"`
}

func (m *Monitor) status() (s status) {
	if m.site != nil {
		s.Status = new(m.site.Status())
	}
	for _, e := range m.listed() {
		s.Replicas = append(s.Replicas, e.status())
	}
	return s
}

func (e entry) status() replicaStatus {
	if e.replica == nil {
		return replicaStatus{Group: e.group, State: opening, Explanation: e.reason.Error()}
	}
	s := replicaStatus{Group: e.group, State: serving, replicaInfo: infoOf(e.replica.Info())}
	if err := e.replica.Err(); err != nil {
		s.State, s.Explanation = ended, err.Error()
	} else if _, err := e.replica.Status(); err != nil {
		s.State, s.Explanation = waiting, err.Error()
	}
	return s
}

func infoOf(from replica.Info) *replicaInfo {
	info := &replicaInfo{
		ID: from.ID, Role: from.Role, Index: from.Index, Term: from.Term, Seats: from.Seats, Copies: []copyInfo{},
		SnapshotBytes: from.SnapshotBytes, LogBytes: from.LogBytes, FetchedBytes: from.FetchedBytes,
		AnswerTime: histogramOf(from.AnswerTime), SyncTime: histogramOf(from.SyncTime),
		Panics: from.Panics, Verified: from.Verified, Diverged: from.Diverged, LastFault: from.LastFault,
	}
	for _, c := range from.Copies {
		info.Copies = append(info.Copies, copyInfo{
			ID: c.ID, Site: c.Site, Role: c.Role, Present: c.Present, Lag: c.Lag, Version: c.Version, Schema: c.Schema,
		})
		if c.Present && c.Role == replica.RoleSeat {
			info.SeatsPresent++
		}
	}
	return info
}

func histogramOf(from replica.Histogram) histogram {
	h := histogram{Count: from.Count, Sum: from.Sum, Buckets: []bucket{}}
	for _, b := range from.Buckets {
		h.Buckets = append(h.Buckets, bucket{b.UpTo, b.Count})
	}
	return h
}
