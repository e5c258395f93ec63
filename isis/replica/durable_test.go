package replica_test

import (
	"context"
	"errors"
	"flag"
	"os"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/isistest"
	"github.com/isis-go/toolkit/isis/replica"
	"github.com/isis-go/toolkit/isis/replica/internal/memdisk"
)

// cutPower ends replicas at one instant, and leaves their sites running.
func cutPower(disks []*memdisk.Disk, replicas []*bookReplica) {
	for _, d := range disks {
		d.PowerCut()
	}
	for _, r := range replicas {
		_ = r.Close()
	}
}

// waitsFor opens a replica that must wait, and returns the copies for which it did.
func waitsFor(t *testing.T, site *isis.Site, disk *memdisk.Disk, sites ...string) (ids []string) {
	t.Helper()
	_, err := tryOpen(within(t, time.Minute), t, site, replica.OnDisk(disk))
	waiting, ok := errors.AsType[*replica.WaitingError](err)
	if !ok || !errors.Is(err, context.DeadlineExceeded) {
		t.Fatalf("got %v, want a wait for %v", err, sites)
	}
	var got []string
	for _, c := range waiting.For {
		got, ids = append(got, c.Site), append(ids, c.ID)
	}
	if slices.Sort(got); !slices.Equal(got, sites) {
		t.Fatalf("got %v, want a wait for %v", err, sites)
	}
	return ids
}

func TestLastToFailRecoversAndStaleReplicasWait(t *testing.T) {
	inCluster(t, func(t *testing.T, c *isistest.Cluster) {
		disks := newDisks(3, 1)
		r := openAll(t, c, disks)
		for i := range r {
			putAll(t, r[2], i)
			cutPower(disks[i:i+1], r[i:i+1])
		}
		waitsFor(t, c.Site(0), disks[0], "b", "c")

		statuses := make(chan error, 100)
		a := openSoon(t, c.Site(0), replica.OnDisk(disks[0]), replica.OnStatus(func(err error) { statuses <- err }))
		waitsFor(t, c.Site(1), disks[1], "c")

		// The last to fail needs nobody, and may come back at another site.
		last := open(t, c.Site(1), replica.OnDisk(disks[2]))
		wantItems(t, last, 0, 1, 2)
		wantItems(t, a(), 0, 1, 2)
		told := false
		for err := <-statuses; err != nil; err = <-statuses {
			told = told || strings.Contains(err.Error(), `last on site "c"`)
		}
		if !told {
			t.Fatal("the status never said whom the replica waited for")
		}
	})
}

func TestSitesAndReplicasRecoverTogether(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, disks := isistest.New(t, 3, isistest.Durable()), newDisks(3, 1)
		r := openAll(t, c, disks)
		putAll(t, r[0], 1)
		c.Crash(0, 1, 2)
		cutPower(disks, r)
		for i := range r {
			c.Restart(i)
		}
		wantItems(t, openAll(t, c, disks)[2], 1)
	})
}

func TestLinearizableReadWaitsForTheDisk(t *testing.T) {
	inCluster(t, func(t *testing.T, c *isistest.Cluster) {
		disk := newDisks(1, 1)[0]
		r := open(t, c.Site(0), replica.OnDisk(disk))
		disk.BeforeWrite(func() error { time.Sleep(time.Second); return nil })
		start(t, put, r, 1)
		wantError(t, r.Read(within(t, time.Second/2), func(*book) {}, replica.Linearizable()), context.DeadlineExceeded)
		wantItems(t, r, 1)
	})
}

func TestJoinerCannotCarryOnUnknownToTheDisks(t *testing.T) {
	inCluster(t, func(t *testing.T, c *isistest.Cluster) {
		disks := newDisks(2, 1)
		a := open(t, c.Site(0), replica.OnDisk(disks[0]))
		putAll(t, a, 1)
		disks[0].BeforeWrite(func() error { time.Sleep(time.Second); return syscall.EIO })
		if b, err := tryOpen(within(t, time.Minute), t, c.Site(1), replica.OnDisk(disks[1]), replica.Founders(2)); err == nil {
			t.Fatalf("the joiner serves %v, though its donor would recover without it", latest(t, b).Items)
		}
	})
}

func TestForcedRecovery(t *testing.T) {
	inCluster(t, func(t *testing.T, c *isistest.Cluster) {
		disks := newDisks(3, 1)
		r := openAll(t, c, disks)
		// The slowest disk has whatever was answered.
		disks[0].BeforeWrite(func() error { time.Sleep(time.Second); return nil })
		putAll(t, r[2], 1)
		cutPower(disks[:2], r[:2])
		disks[0].BeforeWrite(nil)
		putAll(t, r[2], 2)
		cutPower(disks[2:], r[2:])

		a := open(t, c.Site(0), replica.OnDisk(disks[0]), replica.Lost(waitsFor(t, c.Site(0), disks[0], "b", "c")...))
		putAll(t, a, 3, 4)
		wantItems(t, a, 1, 3, 4)

		// A copy that was only behind may come back. One with operations of its own is refused, and keeps them.
		b := open(t, c.Site(1), replica.OnDisk(disks[1]))
		wantItems(t, b, 1, 3, 4)
		_, err := tryOpen(within(t, time.Minute), t, c.Site(2), replica.OnDisk(disks[2]))
		wantError(t, err, replica.ErrDiverged)
		putAll(t, b, 5)
		must(t, errors.Join(a.Close(), b.Close()))
		wantItems(t, open(t, c.Site(2), replica.OnDisk(disks[2])), 1, 2)
	})
}

// lostBut names every copy but those of some replicas.
func lostBut(r []*bookReplica, kept ...int) replica.Option {
	var ids []string
	for i := range r {
		if !slices.Contains(kept, i) {
			ids = append(ids, r[i].Info().ID)
		}
	}
	return replica.Lost(ids...)
}

// The sequencer is cut off with more operations than the others then answer, and so has the longer log.
func TestForcedRecoveryTellsAnsweredOperationsFromATail(t *testing.T) {
	for _, fromTail := range []bool{true, false} {
		synctest.Test(t, func(t *testing.T) {
			c, disks := isistest.New(t, 5, isistest.Latency(time.Millisecond)), quickDisks(5)
			r := openAll(t, c, disks, replica.Copies(5))
			putAll(t, r[0], 1)
			time.Sleep(time.Second)
			cut := int(r[0].Info().Copies[0].Site[0] - 'a')
			other := (cut + 1) % 5
			c.Partition(cut)
			for item := range 3 {
				start(t, put, r[cut], 100+item)
			}
			c.Settle()
			putAll(t, r[other], 2)
			time.Sleep(time.Second)
			cutPower(disks, r)
			c.Heal()
			c.Settle()
			if fromTail {
				open(t, c.Site(cut), replica.OnDisk(disks[cut]), lostBut(r, cut))
				_, err := tryOpen(t.Context(), t, c.Site(other), replica.OnDisk(disks[other]))
				wantError(t, err, replica.ErrDiverged)
				return
			}
			behind := openSoon(t, c.Site(cut), replica.OnDisk(disks[cut]))
			time.Sleep(time.Second)
			open(t, c.Site(other), replica.OnDisk(disks[other]), lostBut(r, cut, other))
			wantItems(t, behind(), 1, 2)
			late := (cut + 2) % 5
			wantItems(t, open(t, c.Site(late), replica.OnDisk(disks[late])), 1, 2)
		})
	}
}

func TestEmptyDirectoryDoesNotReplaceHistory(t *testing.T) {
	inCluster(t, func(t *testing.T, c *isistest.Cluster) {
		disks := newDisks(4, 1)
		first := openSoon(t, c.Site(0), replica.OnDisk(disks[0]), replica.Founders(2))
		r := []*bookReplica{open(t, c.Site(1), replica.OnDisk(disks[1]), replica.Founders(2)), first()}
		putAll(t, r[0], 1)
		cutPower(disks[:2], r)

		_, err := tryOpen(within(t, time.Minute), t, c.Site(2), replica.OnDisk(disks[2]), replica.Founders(2))
		if waiting, ok := errors.AsType[*replica.WaitingError](err); !ok || waiting.Founders != 1 {
			t.Fatalf("a lone founder got %v", err)
		}
		// Without Founders it starts a history of its own, which the old copies refuse once it has been used.
		fresh := open(t, c.Site(2), replica.OnDisk(disks[3]))
		putAll(t, fresh, 2)
		_, err = tryOpen(within(t, time.Minute), t, c.Site(0), replica.OnDisk(disks[0]))
		wantError(t, err, replica.ErrDiverged)
		for _, part := range []string{"at 2000-01-01T00:00:00Z, and", "has 1 operation, the last at 2000-01-01T00:01"} {
			if !strings.Contains(err.Error(), part) {
				t.Errorf("%q does not say %q", err, part)
			}
		}
		must(t, fresh.Close())

		for _, r := range openAll(t, c, disks) {
			wantItems(t, r, 1)
		}
	})
}

func TestFailingDiskStopsOnlyItsReplica(t *testing.T) {
	for want, fault := range map[string]func() error{
		syscall.ENOSPC.Error():     func() error { return syscall.ENOSPC },
		"has not finished a write": func() error { time.Sleep(time.Minute); return syscall.EIO },
	} {
		inCluster(t, func(t *testing.T, c *isistest.Cluster) {
			disks := newDisks(3, 1)
			r := openAll(t, c, disks)
			disks[0].BeforeWrite(fault)
			putAll(t, r[1], 1)
			<-r[0].Done()
			if _, err := r[0].Status(); !strings.Contains(err.Error(), want) || r[0].Close() == nil {
				t.Fatalf("got %v, want %q", err, want)
			}
			time.Sleep(time.Minute)
		})
	}
}

func TestSyncsAreSharedAndDiskUseFollowsTheState(t *testing.T) {
	inCluster(t, func(t *testing.T, c *isistest.Cluster) {
		disks := newDisks(3, 1)
		r := openAll(t, c, disks)
		const clients, each = 64, 20
		var load sync.WaitGroup
		for i := range clients {
			load.Go(func() {
				for range each {
					if _, err := setBlob.Do(t.Context(), r[i%3], make([]byte, 4<<10)); err != nil {
						t.Error(err)
					}
				}
			})
		}
		load.Wait()
		time.Sleep(2 * time.Second) // a snapshot may be under way, or waiting for its turn
		if size, syncs := disks[0].Usage(); size > 5<<18 || syncs > clients*each/5 {
			t.Fatalf("5 MiB in %d operations left %d bytes, and took %d syncs", clients*each, size, syncs)
		}

		for _, size := range []int{3 << 20, 0} {
			_, err := setBlob.Do(t.Context(), r[0], make([]byte, size))
			must(t, err)
		}
		time.Sleep(time.Minute)
		if size, _ := disks[0].Usage(); size > 128<<10 {
			t.Fatalf("an empty state takes %d bytes", size)
		}
	})
}

func TestDirectoryHasOneUserAndOneGroup(t *testing.T) {
	inCluster(t, func(t *testing.T, c *isistest.Cluster) {
		dir, clone := t.TempDir(), t.TempDir()
		r := open(t, c.Site(0), replica.Durable(dir))
		_, err := tryOpen(t.Context(), t, c.Site(1), replica.Durable(dir))
		wantError(t, err, replica.ErrLocked)

		data, err := os.ReadFile(dir + "/journal")
		must(t, errors.Join(err, os.WriteFile(clone+"/journal", data, 0o600)))
		if _, err = tryOpen(within(t, 3*time.Second), t, c.Site(1), replica.Durable(clone)); err == nil || !strings.Contains(err.Error(), "same copy ID") {
			t.Fatalf("a copied directory gave %v", err)
		}

		must(t, r.Close())
		_, err = replica.Open(t.Context(), replica.On(c.Site(0)), "other", &bookType, replica.Durable(dir))
		wantError(t, err, replica.ErrIncompatible)
	})
}

var writeFixture = flag.String("write-fixture", "", "write a fixture to this new directory, when the format gains a version")

// Every later version must read what earlier ones wrote. The fixture has a snapshot with a waiter in it, and then each
// kind of entry.
func TestFixture(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		site := isistest.New(t, 1).Site(0)
		if *writeFixture != "" {
			donor := open(t, site, replica.Durable(t.TempDir()))
			putAll(t, donor, 10)
			start(t, take, donor, 1)
			start(t, take, donor, 2)
			latest(t, donor)
			r := open(t, site, replica.Durable(*writeFixture))
			putAll(t, r, 11)
			start(t, take, r, 3).Cancel()
			synctest.Wait()
			must(t, donor.Close())
			putAll(t, r, 12)
			must(t, r.Close())
		}
		dir := t.TempDir()
		must(t, os.CopyFS(dir, os.DirFS("testdata/format1")))
		got := latest(t, open(t, site, replica.Durable(dir)))
		if !slices.Equal(got.Items, []int{10, 11, 12}) || !slices.Equal(got.Takers, []int{1, 2}) || len(got.Left) != 1 || len(got.Failed) != 1 {
			t.Fatalf("got %+v", got)
		}
	})
}
