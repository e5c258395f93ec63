//go:build linux && peers

package main

import (
	"context"
	"errors"
	"time"

	etcd "go.etcd.io/etcd/client/v3"
	"go.uber.org/zap"
	"google.golang.org/grpc"
	"google.golang.org/grpc/backoff"

	"github.com/isis-go/toolkit/tests/durable/node"
)

// etcdStore is a client of the server on its own host, and of no other.
type etcdStore struct{ client *etcd.Client }

func openEtcd(p node.Place) (node.Store, error) {
	// The server is still starting, and gRPC's default wait of a second would count as part of that.
	redial := backoff.Config{BaseDelay: 20 * time.Millisecond, Multiplier: 1, MaxDelay: 20 * time.Millisecond}
	client, err := etcd.New(etcd.Config{
		Endpoints: []string{p.ClientAddr()}, Logger: zap.NewNop(),
		DialOptions: []grpc.DialOption{
			grpc.WithConnectParams(grpc.ConnectParams{Backoff: redial, MinConnectTimeout: time.Minute}),
		},
	})
	if err != nil {
		return nil, err
	}
	return etcdStore{client}, nil
}

func (s etcdStore) Put(ctx context.Context, pairs []node.Pair) (err error) {
	if len(pairs) == 1 {
		_, err = s.client.Put(ctx, pairs[0].Key, string(pairs[0].Value))
		return err
	}
	var puts []etcd.Op
	for _, p := range pairs {
		puts = append(puts, etcd.OpPut(p.Key, string(p.Value)))
	}
	_, err = s.client.Txn(ctx).Then(puts...).Commit()
	return err
}

func (s etcdStore) Get(ctx context.Context, key string) error {
	_, err := s.client.Get(ctx, key)
	return err
}

func (s etcdStore) Leads(ctx context.Context) (bool, error) {
	status, err := s.client.Status(ctx, s.client.Endpoints()[0])
	return err == nil && status.Leader == status.Header.MemberId, err
}

func (s etcdStore) Yield(ctx context.Context) error {
	list, err := s.client.MemberList(ctx)
	if err != nil {
		return err
	}
	for _, m := range list.Members {
		if m.Name == node.Names[0] {
			_, err := s.client.MoveLeader(ctx, m.ID)
			return err
		}
	}
	return errors.New("the first host is not a member")
}
