package isis_test

import (
	"context"
	"testing"
	"testing/synctest"
	"time"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/isistest"
)

// A site that is still joining knows no groups, which must not be taken for there being none.
func TestCastFromAJoiningSiteFindsTheGroup(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		cluster := isistest.New(t, 3, isistest.Latency(time.Millisecond))
		member, err := cluster.Site(0).Attach("member")
		if err != nil {
			t.Fatal(err)
		}
		got := make(chan string, 1)
		if _, err := member.Join(t.Context(), "g", isis.Handler{Message: func(_ context.Context, m *isis.Message) { got <- string(m.Body) }}); err != nil {
			t.Fatal(err)
		}
		outsider, err := cluster.Restart(2).Attach("outsider")
		if err != nil {
			t.Fatal(err)
		}
		if err := outsider.ABCast(t.Context(), isis.To("g"), []byte("early")); err != nil {
			t.Fatal(err)
		}
		if body := <-got; body != "early" {
			t.Errorf("delivered %q", body)
		}
	})
}

func TestClosingKeepsTheCastsBehindOneToAProcessThatNeverJoins(t *testing.T) {
	for name, c := range map[string]struct {
		failAfter time.Duration
		wholeSite bool
	}{
		"a process":           {},
		"a site":              {wholeSite: true},
		"a very patient site": {wholeSite: true, failAfter: 8 * time.Second},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) { closeBehindAStranger(t, c.failAfter, c.wholeSite) })
		})
	}
}

func closeBehindAStranger(t *testing.T, failAfter time.Duration, wholeSite bool) {
	check := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	cluster := isistest.New(t, 4, isistest.Configure(func(_ int, cfg *isis.Config) { cfg.FailAfter = failAfter }))
	cluster.Crash(3)
	cluster.Settle()
	cluster.Partition(3)
	stranger, err := cluster.Restart(3).Attach("stranger")
	check(err)
	got := make(chan string, 1)
	reader, err := cluster.Site(1).Attach("reader",
		isis.OnDirect(func(_ context.Context, m *isis.Message) { got <- string(m.Body) }))
	check(err)
	sender, err := cluster.Site(0).Attach("sender")
	check(err)

	check(sender.CBCast(t.Context(), isis.ToProcess(stranger.ID()), nil))
	check(sender.CBCast(t.Context(), isis.ToProcess(reader.ID()), []byte("last")))
	if wholeSite {
		check(cluster.Site(0).Close())
	} else {
		check(sender.Close())
	}
	if body := <-got; body != "last" {
		t.Errorf("delivered %q", body)
	}
}
