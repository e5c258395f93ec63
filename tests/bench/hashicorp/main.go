// Hashicorp is a benchmark member on hashicorp/raft, which does not build in one module with memberlist.
//
// That library takes proposals only at the leader, so the first member leads and does all the sending, which spares
// it the forwarding that the other systems pay for.
package main

import (
	"bytes"
	"io"
	"os"
	"strconv"
	"time"

	"github.com/hashicorp/go-hclog"
	"github.com/hashicorp/raft"

	"github.com/isis-go/toolkit/tests/bench/workload"
)

func main() { workload.Main(os.Args[len(os.Args)-1], open) }

type member struct {
	raft    *raft.Raft
	deliver func([]byte)
	window  chan raft.ApplyFuture
}

func open(spec workload.Spec, deliver func([]byte)) (workload.System, error) {
	transport, err := raft.NewTCPTransportWithConfig(spec.Addrs[spec.Self], nil, &raft.NetworkTransportConfig{
		MaxPool: 3, MaxRPCsInFlight: 8, Timeout: 10 * time.Second, Logger: hclog.NewNullLogger(),
	})
	if err != nil {
		return nil, err
	}
	cfg := raft.DefaultConfig()
	cfg.LocalID, cfg.Logger = raft.ServerID(strconv.Itoa(spec.Self)), hclog.NewNullLogger()
	cfg.MaxAppendEntries, cfg.BatchApplyCh = min(1024, 4<<20/spec.Size), true
	// Compaction goes by snapshots, and these hold nothing, so no follower may ever need one.
	cfg.SnapshotInterval, cfg.SnapshotThreshold, cfg.TrailingLogs = 250*time.Millisecond, 1024, uint64(min(256<<10, 256<<20/spec.Size))
	if spec.Self > 0 {
		cfg.HeartbeatTimeout, cfg.ElectionTimeout = time.Minute, time.Minute
	}
	m := &member{deliver: deliver, window: make(chan raft.ApplyFuture, min(4096, 8<<20/spec.Size))}
	store := raft.NewInmemStore()
	if m.raft, err = raft.NewRaft(cfg, m, store, store, raft.NewInmemSnapshotStore(), transport); err != nil || spec.Self > 0 {
		return m, err
	}
	var all raft.Configuration
	for i, addr := range spec.Addrs {
		all.Servers = append(all.Servers, raft.Server{ID: raft.ServerID(strconv.Itoa(i)), Address: raft.ServerAddress(addr)})
	}
	if err := m.raft.BootstrapCluster(all).Error(); err != nil {
		return nil, err
	}
	<-m.raft.LeaderCh()
	return m, m.raft.Barrier(0).Error()
}

func (m *member) Send(body []byte) error {
	if len(m.window) == cap(m.window) {
		if err := (<-m.window).Error(); err != nil {
			return err
		}
	}
	m.window <- m.raft.Apply(bytes.Clone(body), 0)
	return nil
}

func (m *member) Apply(entry *raft.Log) any {
	m.deliver(entry.Data)
	return nil
}

func (m *member) Snapshot() (raft.FSMSnapshot, error)  { return m, nil }
func (m *member) Persist(sink raft.SnapshotSink) error { return sink.Close() }
func (m *member) Release()                             {}
func (m *member) Restore(io.ReadCloser) error          { return io.ErrUnexpectedEOF }
