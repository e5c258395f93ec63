//go:build faults

package compat

import (
	"errors"
	"fmt"
	"math/big"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/replica"
	"github.com/isis-go/toolkit/tests/compat/internal/member"
	"github.com/isis-go/toolkit/tests/internal/rig"
)

// newerShop and newerOrder are the next version of the type that the release's program has.
type newerShop struct {
	member.Shop
	Notes map[string]string
}

type newerOrder struct {
	member.Order
	Note  string
	Price *big.Int
}

var (
	newerType = replica.Type[newerShop]{Init: func(s *newerShop) { s.Notes = map[string]string{"from": "Init"} }}

	order = replica.Define(&newerType, "order", func(s *newerShop, c replica.Call, o newerOrder) (struct{}, error) {
		if o.Note != "" {
			s.Notes[o.Item] = o.Note
		}
		return s.Take(c, o.Order)
	})
	_ = replica.Define(&newerType, "sign", (*newerShop).Sign)
)

// shop is a group whose released replicas are member programs. This tree's have the newer type, and run in the test.
type shop struct {
	t       *testing.T
	level   int
	durable bool
	sites   rig.Sites
	dir     string
	want    member.Shop
}

type newerReplica = *replica.Replica[newerShop]

func inMemoryAndDurable(t *testing.T, test func(t *testing.T, durable bool)) {
	t.Run("memory", func(t *testing.T) { test(t, false) })
	t.Run("durable", func(t *testing.T) { test(t, true) })
}

// atEachLevel runs each play in memory and durable, at level 1 with a released site, and at level 2.
func atEachLevel(t *testing.T, plays map[string]func(*shop)) {
	t.Parallel()
	for level, first := range map[int]*version{1: released, 2: current} {
		t.Run(fmt.Sprint("level", level), func(t *testing.T) {
			t.Parallel()
			c := newCluster(t, first, current)
			c.Start()
			for name, play := range plays {
				t.Run(name, func(t *testing.T) {
					inMemoryAndDurable(t, func(t *testing.T, durable bool) {
						play(&shop{t: t, level: level, durable: durable, sites: c.Sites, dir: t.TempDir()})
					})
				})
			}
		})
	}
}

// config is for the replica with that name.
func (s *shop) config(name string) member.Config {
	cfg := member.Config{Tool: "shop", Group: s.t.Name(), Socket: s.sites[0].Socket}
	if s.durable {
		cfg.Dir = filepath.Join(s.dir, name)
	}
	return cfg
}

func (s *shop) openReleased(name string) *process {
	s.t.Helper()
	return released.startMember(s.t, name).join(s.config(name))
}

func (s *shop) openCurrent(name string) newerReplica {
	s.t.Helper()
	return openAs(s, name, &newerType)
}

func openAs[S any](s *shop, name string, t *replica.Type[S]) *replica.Replica[S] {
	s.t.Helper()
	cfg := s.config(name)
	var opts []replica.Option
	if s.durable {
		opts = append(opts, replica.Durable(cfg.Dir))
	}
	r, err := replica.Open(patiently(s.t), isis.Via(s.sites[1].Socket), cfg.Group, t, opts...)
	must(s.t, err)
	s.t.Cleanup(func() { _ = r.Close() })
	return r
}

// openAfterTheRelease gives the only replica of a group that the release has founded and left.
func (s *shop) openAfterTheRelease(name string) newerReplica {
	s.t.Helper()
	founder := s.openReleased("founder")
	r := s.openCurrent(name)
	s.serves(r, founder)
	founder.do("leave", "")
	s.serves(r)
	return r
}

func (s *shop) order(r newerReplica, o newerOrder) {
	s.t.Helper()
	_, err := order.Do(patiently(s.t), r, o)
	must(s.t, err)
	s.want.Orders = append(s.want.Orders, o.Order)
}

// holds checks the fields that both versions have, and returns the new one.
func (s *shop) holds(r newerReplica) (notes string) {
	s.t.Helper()
	var got string
	read := func(n *newerShop) { got, notes = member.Describe(n.Shop), member.Describe(n.Notes) }
	must(s.t, r.Read(patiently(s.t), read, replica.Linearizable()))
	if want := member.Describe(s.want); got != want {
		s.t.Fatalf("the state is\n%s, not\n%s", got, want)
	}
	return notes
}

func (s *shop) wantInitialNotes(r newerReplica) {
	s.t.Helper()
	if notes := s.holds(r); notes != `map["from":"Init"]` {
		s.t.Fatalf("the new field is %s", notes)
	}
}

// serves has each replica add an order. All must then hold every order, and nothing else.
func (s *shop) serves(r newerReplica, old ...*process) {
	s.t.Helper()
	s.order(r, newerOrder{Order: member.Order{Item: "new"}})
	for _, p := range old {
		p.do("add", "old")
		s.want.Orders = append(s.want.Orders, member.Order{Item: "old"})
	}
	s.holds(r)
	for _, p := range old {
		p.want("list", "", member.Describe(s.want))
	}
}

func (s *shop) wantUnsupported(err error) {
	s.t.Helper()
	if !errors.Is(err, errors.ErrUnsupported) {
		s.t.Fatalf("the error is %v, not ErrUnsupported", err)
	}
}

func (s *shop) refusesArgument(r newerReplica, o newerOrder, field string) {
	s.t.Helper()
	_, err := order.Do(patiently(s.t), r, o)
	if s.wantUnsupported(err); !errors.Is(err, replica.ErrNotEverywhere) {
		s.t.Fatalf("the error is %v, not ErrNotEverywhere", err)
	}
	wantWords(s.t, err.Error(), field)
}

// refusesTheRelease wants the refusal at once, and not after rounds of timeouts.
func (s *shop) refusesTheRelease(name string) {
	s.t.Helper()
	p := released.startMember(s.t, "refused "+name)
	defer p.Kill()
	began := time.Now()
	_, err := p.try("join", toJSON(s.t, s.config(name)))
	if took := time.Since(began); err == nil || took > 15*time.Second {
		s.t.Fatalf("the released replica %q gave %v after %v", name, err, took)
	}
	wantWords(s.t, err.Error(), member.Incompatible)
}

// wantSnapshot checks that a directory's snapshot has every order, so that none is left to its log.
func (s *shop) wantSnapshot(name string) {
	s.t.Helper()
	var text strings.Builder
	must(s.t, replica.Inspect(&text, s.config(name).Dir, replica.InspectText))
	if n := strings.Count(text.String(), `"Item"`); n != len(s.want.Orders) {
		s.t.Fatalf("the snapshot has %d orders of %d:\n%s", n, len(s.want.Orders), &text)
	}
}
