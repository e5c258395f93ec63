package replica_test

import (
	"errors"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/isis-go/toolkit/isis/isistest"
	"github.com/isis-go/toolkit/isis/replica"
	"github.com/isis-go/toolkit/isis/replica/internal/memdisk"
)

func wantWaiting(t *testing.T, c *isistest.Cluster, disk *memdisk.Disk) {
	t.Helper()
	_, err := tryOpen(within(t, time.Minute), t, c.Site(0), replica.OnDisk(disk), replica.Founders(2))
	if waiting, ok := errors.AsType[*replica.WaitingError](err); !ok || waiting.Founders != 1 {
		t.Fatalf("got %v, want a wait for a second founder", err)
	}
}

func foundWith(t *testing.T, c *isistest.Cluster, a, b *memdisk.Disk) []*bookReplica {
	t.Helper()
	first := openSoon(t, c.Site(0), replica.OnDisk(a), replica.Founders(2))
	second := open(t, c.Site(1), replica.OnDisk(b), replica.Founders(2))
	return []*bookReplica{first(), second}
}

// halfFound lets two empty copies meet, and fails the disk of the one that does not create the group.
func halfFound(t *testing.T, c *isistest.Cluster, a, b *memdisk.Disk) (creator, empty *memdisk.Disk) {
	t.Helper()
	wantWaiting(t, c, a) // which gives the directory its ID
	wantWaiting(t, c, b)
	var first atomic.Pointer[memdisk.Disk]
	var opening sync.WaitGroup
	for i, d := range []*memdisk.Disk{a, b} {
		var reopened atomic.Bool
		d.BeforeWrite(func() error {
			if reopened.Load() && !first.CompareAndSwap(nil, d) && first.Load() != d {
				return syscall.EIO
			}
			return nil
		})
		defer d.BeforeWrite(nil)
		opening.Go(func() {
			_, err := tryOpen(within(t, time.Minute), t, c.Site(i), replica.OnDisk(d), replica.Founders(2),
				replica.OnStatus(func(error) { reopened.Store(true) }))
			if err == nil {
				t.Error("a history serves that only one disk knows of")
			}
		})
	}
	if opening.Wait(); t.Failed() {
		t.FailNow()
	}
	if first.Load() == a {
		return a, b
	}
	return b, a
}

func TestInterruptedFoundingStartsNoSecondHistory(t *testing.T) {
	inCluster(t, func(t *testing.T, c *isistest.Cluster) {
		disks := newDisks(3, 1)
		creator, empty := halfFound(t, c, disks[0], disks[1])

		r := foundWith(t, c, empty, disks[2])
		putAll(t, r[0], 1)
		cutPower(disks, r)

		wantWaiting(t, c, creator)
		for _, r := range openAll(t, c, disks) {
			wantItems(t, r, 1)
		}
	})
}

func TestFoundedGroupWithoutOperationsResumesFromTheLastToFail(t *testing.T) {
	inCluster(t, func(t *testing.T, c *isistest.Cluster) {
		disks := newDisks(2, 1)
		r := foundWith(t, c, disks[0], disks[1])
		cutPower(disks[:1], r[:1])
		wantItems(t, r[1])
		cutPower(disks[1:], r[1:])
		wantItems(t, open(t, c.Site(1), replica.OnDisk(disks[1]), replica.Founders(2)))
	})
}
