package journal_test

import (
	"context"
	"errors"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"github.com/isis-go/toolkit/isis/replica/internal/journal"
	"github.com/isis-go/toolkit/isis/replica/internal/memdisk"
)

// stepwise makes each write or sync wait for a call of step, until release.
func stepwise(disk *memdisk.Disk) (step, release func()) {
	gate := make(chan struct{})
	disk.BeforeWrite(func() error { <-gate; return nil })
	return func() { gate <- struct{}{}; synctest.Wait() }, func() { close(gate) }
}

func TestARealDirectory(t *testing.T) {
	path := filepath.Join(t.TempDir(), "new", "dir")
	j, _ := open(t, journal.Lock, path)
	if _, err := journal.Lock(path); !errors.Is(err, journal.ErrLocked) {
		t.Fatalf("a second user got %v", err)
	}
	big := strings.Repeat("s", 9<<20) // so that it is freed in steps
	j.Append(1, []byte(big), nil)
	j.Tentative()
	j.AppendNoted(2, []byte("a"), []byte("b"), []byte("note"))
	pin := j.Pin()
	must(t, j.Compact(t.Context(), 1, snapshotOf(big)))
	j.Append(3, nil, []byte("c"))
	must(t, j.WaitForAll(t.Context()))
	j.Commit(2)
	must(t, j.Close())
	if pinText(t, pin, 2) != big+"ab" {
		t.Error("the pin read something else")
	}
	pin.Close()

	j, found := open(t, journal.Lock, path)
	pin, id := j.Pin(), j.ID()
	if found.Last != 2 || found.Committed != 1 || string(found.Note) != "note" || pinText(t, pin, 2) != big+"abc" {
		t.Errorf("found %+v", found)
	}
	pin.Close()
	must(t, j.Renew([]byte("renewed")))
	j.Append(1, nil, []byte("x"))
	must(t, j.Close())

	j, found = open(t, journal.Lock, path)
	if found.Last != 1 || found.Tentative || string(found.Note) != "renewed" || j.ID() == id {
		t.Errorf("found %+v", found)
	}
	must(t, j.Close())
}

func TestSyncedWaitsForTheNote(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		disk := memdisk.New(1, 0)
		j, _ := open(t, disk.Lock, "")
		step, _ := stepwise(disk)
		j.AppendNoted(1, nil, []byte("a"), []byte("note"))
		for j.Synced() == 0 {
			step()
		}
		<-j.Progress()
		disk.PowerCut()
		disk.BeforeWrite(nil)
		if _, found := openStore(t, disk); found.Last != 1 || string(found.Note) != "note" {
			t.Errorf("found %+v", found)
		}
		_ = j.Close() // it has no power
	})
}

func TestSyncedLeavesOutWhatIsRetractedDuringAWrite(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		disk := memdisk.New(1, 0)
		j, _ := open(t, disk.Lock, "")
		j.Tentative()
		j.Append(1, nil, []byte("a"))
		j.Append(2, nil, []byte("b"))
		must(t, j.WaitForAll(t.Context()))
		<-j.Progress()
		step, release := stepwise(disk)
		j.Append(3, nil, []byte("c"))
		synctest.Wait()
		j.Append(2, nil, []byte("x"))
		for ; j.Synced() == 1 && len(j.Progress()) == 0; step() {
		}
		if j.Synced() != 1 {
			t.Errorf("synced %d", j.Synced())
		}
		release()
		pin := j.Pin()
		defer pin.Close()
		if got := pinText(t, pin, 2); got != "ax" {
			t.Errorf("read %q", got)
		}
		must(t, j.Close())
	})
}

func TestABatchCostsOneSyncAndAnAppendNoAllocation(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		disk := memdisk.New(1, 0)
		j, _ := open(t, disk.Lock, "")
		j.Tentative()
		var last journal.Index
		entry := []byte("entry")
		add := func() { last++; j.Append(last, nil, entry); j.Commit(last) }
		add()
		synctest.Wait()
		_, before := disk.Usage()
		add()
		synctest.Wait()
		if size, syncs := disk.Usage(); syncs != before+1 || size > 100<<10 {
			t.Errorf("%d syncs, and %d bytes", syncs-before, size)
		}
		if n := testing.AllocsPerRun(1000, add); n > 0 {
			t.Errorf("%v allocations", n)
		}
		must(t, j.Close())
	})
}

func TestAWriterFarAheadOfTheDiskWaits(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		disk := memdisk.New(1, 0)
		j, _ := open(t, disk.Lock, "")
		_, release := stepwise(disk)
		j.SetNote(nil)
		synctest.Wait()
		j.Append(1, nil, make([]byte, 32<<20))
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		if _, size := j.Sizes(); !j.Full() || j.WaitForRoom(ctx) == nil || size < 32<<20 {
			t.Errorf("there is room, beside %d bytes", size)
		}
		release()
		must(t, errors.Join(j.WaitForRoom(t.Context()), j.Close()))
	})
}

func TestFullAndHangingDisks(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		for want, fault := range map[string]func() error{
			syscall.ENOSPC.Error():     func() error { return syscall.ENOSPC },
			"has not finished a write": func() error { time.Sleep(time.Hour); return nil },
		} {
			for step := range 20 {
				disk := memdisk.New(1, 0)
				j, _ := open(t, disk.Lock, "")
				faultAt(disk, step, fault)
				start := time.Now()
				j.Append(1, nil, []byte("a"))
				go func() { _ = j.Compact(t.Context(), 1, snapshotOf("a")) }() // it hangs with the disk
				<-j.Failed().Done()
				if err := j.Close(); !strings.Contains(err.Error(), want) || time.Since(start) > time.Minute {
					t.Errorf("got %v after %v; want %q", err, time.Since(start), want)
				}
			}
		}
		time.Sleep(3 * time.Hour) // for the writes that hang
	})
}
