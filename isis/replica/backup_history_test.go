package replica_test

import (
	"bytes"
	"errors"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/isistest"
	"github.com/isis-go/toolkit/isis/replica"
	"github.com/isis-go/toolkit/isis/replica/internal/memdisk"
)

// oldGroup has 1 and 2 in its backup, answers more afterwards, and then loses power.
func oldGroup(t *testing.T, c *isistest.Cluster, opts ...replica.Option) (old []*memdisk.Disk, backup []byte) {
	t.Helper()
	old = quickDisks(3)
	r := openAll(t, c, old, opts...)
	putAll(t, r[0], 1, 2)
	backup = backUp(t, r[1])
	putAll(t, r[0], 3, 4, 5, 6, 7, 8)
	cutPower(old, r)
	return old, backup
}

// wantApart also demands that the copy keeps its state.
func wantApart(t *testing.T, site *isis.Site, d *memdisk.Disk, phrase string, opts ...replica.Option) {
	t.Helper()
	frames := func() []byte { return bytes.TrimRight(d.Bytes("journal")[32:], "\x00") } // closing seals the header
	before := frames()
	_, err := tryOpen(within(t, time.Minute), t, site, append(opts, replica.OnDisk(d))...)
	wantError(t, err, replica.ErrDiverged)
	if wantMention(t, err, phrase); !bytes.Equal(before, frames()) {
		t.Fatal("the journal has changed")
	}
}

// waitsOf opens the disks in turn, and returns why each still waits after a minute.
func waitsOf(t *testing.T, c *isistest.Cluster, disks ...*memdisk.Disk) (waits []*replica.WaitingError) {
	t.Helper()
	statuses := make([]error, len(disks))
	ctx, done := within(t, time.Minute), make(chan struct{})
	for i, d := range disks {
		go func() {
			defer func() { done <- struct{}{} }()
			_, _ = tryOpen(ctx, t, c.Site(i%c.Len()), replica.OnDisk(d), three, replica.OnStatus(func(status error) {
				if ctx.Err() == nil {
					statuses[i] = status
				}
			}))
		}()
		time.Sleep(time.Second)
	}
	for range disks {
		<-done
	}
	synctest.Wait()
	for _, status := range statuses {
		waits = append(waits, waitingFor(t, status))
	}
	return waits
}

func TestRestoreToSomeDirectoriesInAnyOrder(t *testing.T) {
	for _, layout := range []string{"R--", "-R-", "--R", "R-R", "RRR"} {
		eitherWay(t, func(t *testing.T, c *isistest.Cluster, opts ...replica.Option) {
			_, backup := oldGroup(t, c, opts...)
			disks := quickDisks(3)
			var waits []func() *bookReplica
			for i, kind := range layout {
				if kind == 'R' {
					disks[i] = restoredDisk(t, backup)
				}
				waits = append(waits, openSoon(t, c.Site(i), append(opts, replica.OnDisk(disks[i]))...))
				time.Sleep(time.Second)
			}
			r := []*bookReplica{waits[0](), waits[1](), waits[2]()}
			putAll(t, r[2], 9)
			cutPower(disks, r)
			for _, r := range openAll(t, c, disks, opts...) {
				wantItems(t, r, 1, 2, 9)
			}
		})
	}
}

func TestRestoredStateHearsOfItsOldProcessesAndDropsTheirOperations(t *testing.T) {
	inCluster(t, func(t *testing.T, c *isistest.Cluster) {
		old := openAll(t, c, nil)
		start(t, take, old[0], 7)
		latest(t, old[0])
		backup := backUp(t, old[0])
		r := open(t, isistest.New(t, 1).Site(0), replica.OnDisk(restoredDisk(t, backup)))
		putAll(t, r, 1) // whose index must be above the old ones
		if b := latest(t, r); len(b.Failed) != 3 || len(b.Takers) != 0 {
			t.Errorf("got %+v", b)
		}
	})
}

func TestRestoredGroupNeedsAllItsCopiesOnce(t *testing.T) {
	inCluster(t, func(t *testing.T, c *isistest.Cluster) {
		backup := backupOf(t, c, 0, 1)
		disks := []*memdisk.Disk{restoredDisk(t, backup), restoredDisk(t, backup), quickDisks(1)[0]}
		if w := waitsOf(t, c, disks[:2]...)[0]; w.Founders != 1 {
			t.Fatalf("got %v", w)
		}
		r := openAll(t, c, disks, three)
		wantSeats(t, r[0], "a b c")
		cutPower(disks, r)
		r = openAll(t, c, disks[1:], three)
		putAll(t, r[0], 2)
		wantItems(t, open(t, c.Site(2), replica.OnDisk(restoredDisk(t, backup)), three), 1, 2) // a late one loses nothing
	})
}

func TestOldAndRestoredCopiesNeverJoinEachOther(t *testing.T) {
	eitherWay(t, func(t *testing.T, c *isistest.Cluster, opts ...replica.Option) {
		old, backup := oldGroup(t, c, opts...)
		disks := []*memdisk.Disk{restoredDisk(t, backup), quickDisks(1)[0], quickDisks(1)[0]}
		r := openAll(t, c, old, opts...)
		wantApart(t, c.Site(0), disks[0], "was restored from backup", opts...)
		wantApart(t, c.Site(0), disks[0], "was restored from backup", replica.Observer())
		wantItems(t, r[0], 1, 2, 3, 4, 5, 6, 7, 8)
		cutPower(old, r)

		// An old copy that waits in the lobby hinders neither the founding nor a restart, although its log is longer.
		for range 2 {
			refused := make(chan error)
			go func() {
				_, err := tryOpen(within(t, time.Hour), t, c.Site(0), append(opts, replica.OnDisk(old[0]))...)
				refused <- err
			}()
			time.Sleep(time.Second)
			r = openAll(t, c, disks, opts...)
			wantError(t, <-refused, replica.ErrDiverged)
			wantItems(t, r[1], 1, 2)
			wantApart(t, c.Site(1), old[1], "the running group was restored", opts...)
			cutPower(disks, r)
		}
		r = openAll(t, c, disks, opts...)
		wantItems(t, open(t, c.Site(2), replica.OnDisk(old[2]), replica.Observer()), 1, 2)

		// The same holds for a backup of the restored group.
		again := restoredDisk(t, backUp(t, r[0]))
		wantApart(t, c.Site(0), again, "was restored from backup", opts...)
		wantItems(t, open(t, isistest.New(t, 1).Site(0), replica.OnDisk(again)), 1, 2)
	})
}

func TestOldCopiesThatCanResumeDo(t *testing.T) {
	inCluster(t, func(t *testing.T, c *isistest.Cluster) {
		old, backup := oldGroup(t, c, three)
		refused := make(chan error)
		go func() {
			_, err := tryOpen(within(t, time.Hour), t, c.Site(2), replica.OnDisk(restoredDisk(t, backup)), three)
			refused <- err
		}()
		time.Sleep(time.Second)
		wantItems(t, openAll(t, c, old[:2], three)[0], 1, 2, 3, 4, 5, 6, 7, 8)
		wantError(t, <-refused, replica.ErrDiverged)
	})
}

func TestLobbyNamesTheCopiesOfAnotherHistory(t *testing.T) {
	inCluster(t, func(t *testing.T, c *isistest.Cluster) {
		old, backup := oldGroup(t, c, three)
		w := waitsOf(t, c, restoredDisk(t, backup), quickDisks(1)[0], old[2])
		for _, w := range w[:2] {
			if wantMention(t, w, `(on site "c") holds another history`); w.Founders != 1 {
				t.Errorf("got %v", w)
			}
		}
		if len(w[2].OtherBackup) != 1 || w[2].OtherBackup[0].Site != "a" || w[2].Seats != 1 {
			t.Errorf("the old copy has %v", w[2])
		}

		other := backupOf(t, c, 0, 9)
		w = waitsOf(t, c, restoredDisk(t, backup), restoredDisk(t, backup), restoredDisk(t, other))
		wantMention(t, w[0], `(on site "c") was restored from another backup`)
		// With two empty copies either backup would do, and neither is chosen.
		w = waitsOf(t, c, append([]*memdisk.Disk{restoredDisk(t, backup), restoredDisk(t, other)}, quickDisks(2)...)...)
		wantMention(t, w[0], "can start from only one history")
	})
}

func TestOneBackupRestoredTwiceMakesTwoHistories(t *testing.T) {
	eitherWay(t, func(t *testing.T, c *isistest.Cluster, opts ...replica.Option) {
		backup := backupOf(t, c, 0, 1)
		found := func(items ...int) []*memdisk.Disk {
			disks := append(quickDisks(2), restoredDisk(t, backup))
			slices.Reverse(disks)
			r := openAll(t, c, disks, opts...)
			putAll(t, r[0], items...)
			latest(t, r[2])
			cutPower(disks, r)
			return disks
		}
		first, second := found(2, 3), found()
		r := openAll(t, c, second, opts...)
		wantApart(t, c.Site(0), first[0], "", opts...)
		wantItems(t, r[0], 1)
		cutPower(second, r)
		wantItems(t, openAll(t, c, first, opts...)[0], 1, 2, 3)
		wantApart(t, c.Site(0), second[0], "", opts...) // although it has had no operation
	})
}

func TestRestoreAtLevelOne(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := isistest.New(t, 3, isistest.Configure(func(_ int, cfg *isis.Config) { cfg.Level = 1 }))
		_, backup := oldGroup(t, c)
		disks := []*memdisk.Disk{restoredDisk(t, backup), quickDisks(1)[0]}
		_, err := tryOpen(within(t, time.Minute), t, c.Site(0), replica.OnDisk(disks[0]), three)
		wantError(t, err, errors.ErrUnsupported)
		wantItems(t, openAll(t, c, disks)[1], 1, 2)
	})
}

func TestGroupWithoutOperationsGivesWayToABackupAfterARestart(t *testing.T) {
	eitherWay(t, func(t *testing.T, c *isistest.Cluster, opts ...replica.Option) {
		backup, disks := backupOf(t, c, 0, 1), quickDisks(3)
		for _, r := range openAll(t, c, disks, opts...) {
			must(t, r.Close())
		}
		r := openAll(t, c, disks, opts...)
		wantItems(t, open(t, c.Site(0), append(opts, replica.OnDisk(restoredDisk(t, backup)))...), 1)
		wantItems(t, r[1], 1)
	})
}
