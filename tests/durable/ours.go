//go:build linux

package main

import (
	"context"
	"time"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/replica"
	"github.com/isis-go/toolkit/tests/durable/node"
)

const group = "table"

// ourStore is an embedded site and its replica, with default settings.
type ourStore struct {
	site    *isis.Site
	table   replica.Type[node.Table]
	put     replica.Op[node.Table, []node.Pair, node.None]
	replica *replica.Replica[node.Table]
}

func openOurs(ctx context.Context, p node.Place) (_ node.Store, err error) {
	s := new(ourStore)
	if !p.WithoutClone {
		s.table.Clone = (*node.Table).Clone
	}
	s.put = replica.Define(&s.table, "put", func(t *node.Table, _ replica.Call, pairs []node.Pair) (node.None, error) {
		t.Put(pairs)
		return node.None{}, nil
	})
	cfg := isis.Config{Name: node.Names[p.Self], Listen: p.Addr(p.Self), Insecure: true, DataDir: "site"}
	if p.Self > 0 { // so the first host founds the cluster, and is its oldest site
		cfg.Seeds = []string{p.Addr(0), p.Addr(1)}
	}
	if s.site, err = isis.Start(ctx, cfg); err != nil {
		return nil, err
	}
	return s, s.open(ctx)
}

// open also waits for a seat, since a new copy has not replaced the old one until then.
func (s *ourStore) open(ctx context.Context) (err error) {
	s.replica, err = replica.Open(ctx, isis.On(s.site), group, &s.table,
		replica.Durable("replica"), replica.Copies(len(node.Names)))
	for err == nil && s.replica.Info().Role == replica.RoleSpare {
		time.Sleep(10 * time.Millisecond)
		err = s.replica.Err()
	}
	return err
}

func (s *ourStore) Put(ctx context.Context, pairs []node.Pair) error {
	_, err := s.put.Do(ctx, s.replica, pairs)
	return err
}

func (s *ourStore) Get(ctx context.Context, key string) error {
	return s.replica.Read(ctx, func(t *node.Table) { _ = t.Values[key] }, replica.Linearizable())
}

// Leads reports whether this is the oldest member, which is both the sequencer and the donor.
func (s *ourStore) Leads(context.Context) (bool, error) {
	for _, g := range s.site.Status().Groups {
		if g.Name == group && len(g.Members) > 0 {
			return g.Members[0] == s.replica.Process().ID(), nil
		}
	}
	return false, nil
}

// Yield makes this the youngest member.
func (s *ourStore) Yield(ctx context.Context) error {
	if err := s.replica.Close(); err != nil {
		return err
	}
	return s.open(ctx)
}

func (s *ourStore) Audit(ctx context.Context) (a node.Audit, err error) {
	err = s.replica.Read(ctx, func(t *node.Table) { a = t.Audit() }, replica.Linearizable())
	return a, err
}

func (s *ourStore) Fetched() int64 { return s.replica.Info().FetchedBytes }
