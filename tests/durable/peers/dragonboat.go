//go:build linux && peers

package main

import (
	"context"
	"errors"
	"time"

	"github.com/lni/dragonboat/v4"
	"github.com/lni/dragonboat/v4/client"
	"github.com/lni/dragonboat/v4/config"
	"github.com/lni/dragonboat/v4/logger"
	"github.com/lni/dragonboat/v4/statemachine"

	"github.com/isis-go/toolkit/tests/durable/node"
)

const (
	shard = 1

	// Dragonboat takes no snapshots unless told to. This many writes make a log of the order of the large state.
	snapshotEntries = 500_000
	requestTimeout  = 10 * time.Second
)

// dragonboatStore is a replica on Pebble, the default log store, which is quicker than Tan.
type dragonboatStore struct {
	host    *dragonboat.NodeHost
	session *client.Session
	id      uint64
}

func replicaID(host int) uint64 { return uint64(host + 1) }

func openDragonboat(p node.Place) (node.Store, error) {
	for _, name := range []string{"config", "dragonboat", "logdb", "pebblekv", "raft", "rsm", "transport"} {
		logger.GetLogger(name).SetLevel(logger.CRITICAL)
	}
	host, err := dragonboat.NewNodeHost(config.NodeHostConfig{
		NodeHostDir: "dragonboat", RaftAddress: p.Addr(p.Self), RTTMillisecond: 10,
	})
	if err != nil {
		return nil, err
	}
	members := map[uint64]dragonboat.Target{}
	for i := range p.IPs {
		members[replicaID(i)] = p.Addr(i)
	}
	s := dragonboatStore{host, host.GetNoOPSession(shard), replicaID(p.Self)}
	create := func(_, _ uint64) statemachine.IConcurrentStateMachine { return new(machine) }
	err = host.StartConcurrentReplica(members, false, create, config.Config{
		ShardID: shard, ReplicaID: s.id, HeartbeatRTT: 10, ElectionRTT: 100, CheckQuorum: true, // etcd's times
		SnapshotEntries: snapshotEntries, CompactionOverhead: snapshotEntries / 5,
	})
	if err != nil {
		return nil, err
	}
	return s, nil
}

// Put tries again when a proposal is refused or lost, as a program would.
func (s dragonboatStore) Put(ctx context.Context, pairs []node.Pair) error {
	command := appendPairs(nil, pairs...)
	for {
		attempt, cancel := context.WithTimeout(ctx, requestTimeout)
		_, err := s.host.SyncPropose(attempt, s.session, command)
		cancel()
		if !dragonboat.IsTempError(err) && !errors.Is(err, dragonboat.ErrTimeout) {
			return err
		}
		time.Sleep(time.Millisecond)
	}
}

func (s dragonboatStore) Get(ctx context.Context, key string) error {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	_, err := s.host.SyncRead(ctx, shard, key)
	return err
}

func (s dragonboatStore) Leads(context.Context) (bool, error) {
	leader, _, known, err := s.host.GetLeaderID(shard)
	return known && leader == s.id, err
}

func (s dragonboatStore) Yield(context.Context) error {
	if err := s.host.RequestLeaderTransfer(shard, replicaID(0)); !dragonboat.IsTempError(err) {
		return err
	}
	return nil // an earlier request is still pending
}
