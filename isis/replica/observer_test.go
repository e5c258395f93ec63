package replica_test

import (
	"context"
	"testing"
	"testing/synctest"
	"time"

	"github.com/isis-go/toolkit/isis/isistest"
	"github.com/isis-go/toolkit/isis/replica"
)

func TestObserversSetNoPaceAndHoldNoSeat(t *testing.T) {
	for _, seated := range []bool{false, true} {
		synctest.Test(t, func(t *testing.T) {
			c, disks := isistest.New(t, 4, isistest.Latency(time.Millisecond)), quickDisks(4)
			onDisk := openSoon(t, c.Site(3), replica.OnDisk(disks[3]), replica.Observer())
			inMemory := openSoon(t, c.Site(3), replica.Observer())
			time.Sleep(time.Second)
			var opts []replica.Option
			if seated {
				opts = append(opts, three)
			}
			r := openAll(t, c, disks[:3], opts...)
			observers := []*bookReplica{onDisk(), inMemory()}
			disks[3].BeforeWrite(func() error { time.Sleep(time.Second); return nil })
			if took := timeOf(func() { putAll(t, r[0], 1); putAll(t, observers[0], 2) }); took > 50*time.Millisecond {
				t.Errorf("two writes took %v", took)
			}
			disks[3].BeforeWrite(nil)
			must(t, r[2].Close())
			time.Sleep(2 * time.Minute)
			cutPower(disks[:2], r[:2])
			putAll(t, openAll(t, c, disks[:2], opts...)[0], 3)
			for _, o := range observers {
				if wantItems(t, o, 1, 2, 3); o.Info().Role != replica.RoleObserver {
					t.Errorf("got %+v", o.Info())
				}
			}
		})
	}
}

func TestObserverMayBeAheadOfTheCopies(t *testing.T) {
	inCluster(t, func(t *testing.T, c *isistest.Cluster) {
		disks := quickDisks(2)
		r := []*bookReplica{open(t, c.Site(0), replica.OnDisk(disks[0]))}
		observer := open(t, c.Site(1), replica.OnDisk(disks[1]), replica.Observer())
		putAll(t, r[0], 1)
		disks[0].BeforeWrite(func() error { time.Sleep(time.Second); return nil })
		start(t, put, r[0], 2)
		time.Sleep(time.Second / 2)
		cutPower(disks[:1], r)
		disks[0].BeforeWrite(nil)
		open(t, c.Site(0), replica.OnDisk(disks[0]))
		wantItems(t, observer, 1)
	})
}

func TestObserverThatIsCutOffWithTheOnlyCopyConfirmsNoRead(t *testing.T) {
	inCluster(t, func(t *testing.T, c *isistest.Cluster) {
		open(t, c.Site(0), replica.OnDisk(quickDisks(1)[0])) // which could be moved, and resume without the observer
		observer := open(t, c.Site(0), replica.Observer())
		c.Partition(0)
		wantError(t, observer.Read(within(t, time.Second), func(*book) {}, replica.Linearizable()), context.DeadlineExceeded)
	})
}
