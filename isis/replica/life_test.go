package replica_test

import (
	"context"
	"errors"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/isistest"
	"github.com/isis-go/toolkit/isis/replica"
)

func TestErrIsNilUntilTheReplicaEndsForGood(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := isistest.New(t, 3)
		r, closed := open(t, c.Site(0)), open(t, c.Site(1))
		old := r.Process()
		c.Partition(0)
		c.Settle()
		must(t, r.Err())
		c.Heal()
		<-old.Done()
		must(t, r.Err())
		putAll(t, r, 1)

		must(t, closed.Close())
		wantError(t, closed.Err(), isis.ErrClosed)
		c.Crash(0)
		<-r.Done()
		wantError(t, r.Err(), isis.ErrClosed)
	})
}

func TestOpenSaysThatItsDaemonIsDown(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		_, err := replica.Open(within(t, 3*time.Second), replica.Via("no-such-socket"), "book", &bookType)
		wantError(t, err, context.DeadlineExceeded)
		if !strings.Contains(err.Error(), `cannot attach to group "book"`) {
			t.Error(err)
		}
	})
}

func TestReplicaThatHasServedWaitsForAnOnlookerToGo(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := isistest.New(t, 3)
		r := open(t, c.Site(0), replica.Durable(c.Dir(0)))
		putAll(t, r, 1)
		onlooker, err := c.Site(1).Attach("onlooker")
		must(t, err)
		_, err = onlooker.Join(t.Context(), "book", isis.Handler{})
		must(t, err)

		c.Partition(0)
		c.Settle()
		c.Heal()
		time.Sleep(10 * time.Second)
		if _, status := r.Status(); status == nil || r.Err() != nil {
			t.Fatalf("the status is %v, and Err is %v", status, r.Err())
		}
		must(t, onlooker.Close())
		wantItems(t, r, 1)
	})
}

func TestRecoveryLeavesAGroupWithTheLobbysNameAlone(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := isistest.New(t, 1)
		other, err := replica.Open(t.Context(), isis.On(c.Site(0)), "book/recovery", &bookType)
		must(t, err)
		defer other.Close()
		_, err = tryOpen(within(t, time.Second), t, c.Site(0), replica.Durable(c.Dir(0)))
		if !errors.Is(err, isis.ErrIncompatible) || !strings.Contains(err.Error(), "book/recovery") {
			t.Errorf("Open returned %v", err)
		}
		putAll(t, other, 1)
	})
}
