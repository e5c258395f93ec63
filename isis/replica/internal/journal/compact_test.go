package journal_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/isis-go/toolkit/isis/replica/internal/journal"
	"github.com/isis-go/toolkit/isis/replica/internal/memdisk"
)

func TestCompactionBesideAppendsRetractionsAndPins(t *testing.T) {
	for seed := range uint64(12) {
		synctest.Test(t, func(t *testing.T) { compactBeside(t, seed) })
	}
}

func compactBeside(t *testing.T, seed uint64) {
	disk, rng := memdisk.New(seed, 4*time.Millisecond), rand.New(rand.NewPCG(seed, 0))
	j, _ := open(t, disk.Lock, "")
	var (
		log       []string
		committed int
		pins      = map[*journal.Pin]int{}
		compacted = make(chan error, 1)
	)
	text := func(n int) string { return strings.Join(log[:n], "") }
	compacted <- nil
	for i := range 250 {
		if i == 20 {
			j.Tentative()
		}
		if rng.IntN(8) == 0 {
			log = log[:len(log)-rng.IntN(min(len(log)-committed, 12)+1)]
		}
		log = append(log, strings.Repeat(fmt.Sprint(i, " "), 1<<rng.IntN(15)))
		j.Append(journal.Index(len(log)), nil, []byte(log[len(log)-1]))
		if i < 20 {
			committed = len(log)
		} else if rng.IntN(30) == 0 {
			committed += rng.IntN(len(log) - committed + 1)
			j.Commit(journal.Index(committed))
		}
		if i%25 == 0 {
			pins[j.Pin()] = len(log)
		}
		if len(compacted) > 0 {
			must(t, <-compacted)
			index, write := journal.Index(committed), snapshotOf(text(committed))
			go func() { compacted <- j.Compact(t.Context(), index, write) }()
		}
		time.Sleep(time.Duration(rng.IntN(2)) * time.Millisecond)
	}
	must(t, errors.Join(<-compacted, j.Close()))
	for pin, last := range pins {
		if last = min(last, len(log)); pinText(t, pin, journal.Index(last)) != text(last) {
			t.Fatalf("seed %d: a pin from %d to %d read something else", seed, pin.Base(), last)
		}
		pin.Close()
	}
	s, found := openStore(t, disk)
	if storeText(t, s) != text(len(log)) || int(found.Last-found.Committed) != len(log)-committed {
		t.Fatalf("seed %d: found %+v, want %d of %d committed", seed, found, committed, len(log))
	}
}

func TestAnAbandonedCompactionHarmsNothing(t *testing.T) {
	disk := memdisk.New(1, 0)
	j, _ := open(t, disk.Lock, "")
	j.Append(1, nil, []byte("a"))
	ctx, cancel := context.WithCancel(t.Context())
	for _, c := range []struct {
		write func(io.Writer) error
		want  error
	}{
		{func(io.Writer) error { return io.ErrShortWrite }, io.ErrShortWrite},
		{func(w io.Writer) error { cancel(); return snapshotOf("x")(w) }, context.Canceled},
	} {
		if err := j.Compact(ctx, 1, c.write); !errors.Is(err, c.want) || slices.Contains(disk.Names(), "journal.new") {
			t.Errorf("got %v, and %v", err, disk.Names())
		}
	}
	if j.Compact(t.Context(), 2, snapshotOf("x")) == nil {
		t.Error("compacted beyond the last entry")
	}
	if j.Compact(t.Context(), 1, func(io.Writer) error { must(t, j.Close()); return nil }) == nil {
		t.Error("compacted a closed journal")
	}
	if names := disk.Names(); !slices.Equal(names, []string{"copy", "journal", "mark"}) {
		t.Errorf("left %v", names)
	}
	if s, _ := openStore(t, disk); storeText(t, s) != "a" {
		t.Error("the journal has changed")
	}
}

func TestInstallReplacesAllButTheNoteAndThePins(t *testing.T) {
	disk := memdisk.New(1, 0)
	j, _ := open(t, disk.Lock, "")
	j.AppendNoted(1, nil, []byte("a"), []byte("note"))
	pin := j.Pin()
	defer pin.Close()
	d, err := j.NewDraft()
	must(t, err)
	big := strings.Repeat("b", 300<<10)
	must(t, errors.Join(snapshotOf(big)(d), d.Append([]byte(big)), d.Append([]byte(big)), d.Append([]byte("c"))))
	must(t, d.Install(10, 11, true))
	d.Discard()
	if size, _ := j.Sizes(); j.Synced() != 13 || size != int64(len(big)) || pinText(t, pin, 1) != "a" {
		t.Errorf("synced %d, with a snapshot of %d bytes", j.Synced(), size)
	}
	j.Append(12, nil, []byte("x"))
	must(t, j.WaitForAll(t.Context()))
	disk.PowerCut()
	s, found := openStore(t, disk)
	if storeText(t, s) != big+big+"x" || found.Committed != 1 || string(found.Note) != "note" {
		t.Errorf("found %+v", found)
	}
	_ = j.Close() // it has no power
}

func TestAPinNoticesLaterDamage(t *testing.T) {
	_, closed := written(t, true)
	disk := closed.disk(1)
	j, found := open(t, disk.Lock, "")
	pin := j.Pin()
	defer pin.Close()
	const snapshotAt = 32 + 16 + len("abcdefghijkl g") + 16
	disk.Edit("journal", flip(snapshotAt))
	disk.Edit("journal", flip(len(closed["journal"])-1))
	snapshot, size := pin.Snapshot()
	if _, err := io.ReadFull(snapshot, make([]byte, size)); !errors.Is(err, journal.ErrDamaged) {
		t.Errorf("the snapshot gave %v", err)
	}
	err := pin.Entries(t.Context(), 0, found.Last, func([]byte) error { return nil })
	if !errors.Is(err, journal.ErrDamaged) {
		t.Errorf("the entries gave %v", err)
	}
	must(t, j.Close())
}
