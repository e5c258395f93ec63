package isis_test

import (
	"context"
	"errors"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/isistest"
)

func wantLevel(t *testing.T, c *isistest.Cluster, level, canRaiseTo isis.Level) {
	t.Helper()
	c.Settle()
	for i := range c.Len() {
		if s := c.Site(i).Status(); s.Level != level || s.CanRaiseTo != canRaiseTo {
			t.Fatalf("site %d is at level %d, and can rise to %d; want %d and %d", i, s.Level, s.CanRaiseTo, level, canRaiseTo)
		}
	}
}

// lastAtLevelOne has one founder of three hold the cluster back.
var lastAtLevelOne = isistest.Configure(func(site int, cfg *isis.Config) {
	if site == 2 {
		cfg.Level = 1
	}
})

func TestANewClusterStartsAtTheHighestLevel(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := isistest.New(t, 3)
		wantLevel(t, c, 2, 0)
		view := c.Site(0).Status().View
		if err := c.Site(0).RaiseLevel(t.Context()); err != nil || c.Site(0).Status().View != view {
			t.Fatalf("raising it again should do nothing: %v", err)
		}
	})
}

func TestAnySiteRaisesTheLevelForGood(t *testing.T) {
	for site := range 3 {
		synctest.Test(t, func(t *testing.T) {
			c := isistest.New(t, 3, lastAtLevelOne, isistest.Durable())
			wantLevel(t, c, 1, 2)
			if err := c.Site(site).RaiseLevel(t.Context()); err != nil || c.Site(site).Status().Level != 2 {
				t.Fatalf("site %d has not raised the level: %v", site, err)
			}
			wantLevel(t, c, 2, 0)
			c.Crash(0, 1, 2)
			for i := range 3 {
				c.Restart(i)
			}
			wantLevel(t, c, 2, 0)
		})
	}
}

func TestAStalledSiteRaisesNothing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := isistest.New(t, 3, lastAtLevelOne)
		c.Crash(1, 2)
		time.Sleep(5 * time.Second)
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		if err := c.Site(0).RaiseLevel(ctx); !errors.Is(err, isis.ErrNoQuorum) || errors.Is(err, isis.ErrIndeterminate) {
			t.Fatalf("got %v, want no quorum and nothing done", err)
		}
	})
}

func TestALevelThatIsNotSpokenIsRefused(t *testing.T) {
	for _, level := range []isis.Level{-1, 3, 258} {
		if _, err := isis.Open(isis.Config{Level: level}); err == nil || !strings.Contains(err.Error(), "Config.Level") {
			t.Errorf("level %d: %v", level, err)
		}
	}
}
