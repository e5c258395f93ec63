package journal_test

import (
	"encoding/binary"
	"errors"
	"hash/crc32"
	"math/rand/v2"
	"reflect"
	"testing"

	"github.com/isis-go/toolkit/isis/replica/internal/journal"
	"github.com/isis-go/toolkit/isis/replica/internal/memdisk"
)

// written gives a directory that holds "abcdef" and a note, as a crash leaves it and as Close does.
func written(t *testing.T, tentative bool) (running, closed image) {
	disk := memdisk.New(1, 0)
	s, _ := openStore(t, disk)
	tell(t, s, "abc")
	must(t, s.Compact(2, snapshotOf("ab"), noon))
	if tentative {
		s.Tentative()
	}
	s.SetNote([]byte("note"))
	tell(t, s, "def")
	running = imageOf(disk)
	must(t, s.Close(noon))
	closed = imageOf(disk)
	running["journal"] = running["journal"][:len(closed["journal"])+20] // most of the zeros only take time
	return running, closed
}

func wantDamage(t *testing.T, disk *memdisk.Disk) (id string, found journal.Found) {
	t.Helper()
	before := imageOf(disk)
	s, found := openStore(t, disk)
	must(t, s.Close(noon))
	if !errors.Is(found.Damage, journal.ErrDamaged) || !reflect.DeepEqual(imageOf(disk), before) {
		t.Fatalf("%x gave %+v, or was changed", before["journal"], found)
	}
	return s.ID(), found
}

func TestEveryFlipOrCutOfTheJournalIsDamage(t *testing.T) {
	for _, tentative := range []bool{false, true} {
		running, closed := written(t, tentative)
		edits := []func([]byte) []byte{func([]byte) []byte { return nil }}
		for i := range closed["journal"] {
			edits = append(edits, flip(i), cut(i))
		}
		for _, files := range []image{running, closed} {
			for _, edit := range edits {
				disk := files.disk(1)
				disk.Edit("journal", edit)
				if id, found := wantDamage(t, disk); id+"\n" != string(files["copy"]) || string(found.Note) != "note" {
					t.Fatalf("copy %s became %s, with %+v", files["copy"], id, found)
				}
			}
		}
	}
}

func TestNoFlipOfTheMarkLosesTheNote(t *testing.T) {
	_, closed := written(t, true)
	for i := range closed["mark"] {
		if i%4096 > 100 { // nothing is there
			continue
		}
		disk := closed.disk(1)
		// The first flip is mended, so a second in the other slot is survived too.
		for _, at := range []int{i, 4096 + (i/4096%2)*4096 + 10} {
			disk.Edit("mark", flip(at))
			s, found := openStore(t, disk)
			if found.Damage != nil || string(found.Note) != "note" || !found.Written.Equal(noon) {
				t.Fatalf("byte %d: %+v", at, found)
			}
			must(t, s.Close(noon))
		}
	}
}

func TestOnlyATentativeJournalNeedsItsMark(t *testing.T) {
	for _, mark := range [][]byte{nil, {}, make([]byte, 9000)} {
		_, plain := written(t, false)
		_, tentative := written(t, true)
		plain["mark"], tentative["mark"] = mark, mark
		wantDamage(t, tentative.disk(1))
		if s, found := openStore(t, plain.disk(1)); found.Damage != nil || storeText(t, s) != "abcdef" {
			t.Fatalf("got %+v", found)
		}
	}
}

func TestAnEarlierFilePutBackIsNoticed(t *testing.T) {
	for _, tentative := range []bool{false, true} {
		_, closed := written(t, tentative)
		disk := closed.disk(1)
		s, _ := openStore(t, disk)
		tell(t, s, "g")
		appended := imageOf(disk)
		must(t, s.Compact(1, snapshotOf("abc"), noon))
		compacted := imageOf(disk)

		appended["journal"], compacted["journal"] = closed["journal"], closed["journal"]
		wantDamage(t, appended.disk(1))
		wantDamage(t, compacted.disk(1))
	}
}

func TestAnotherCopysJournalIsDamage(t *testing.T) {
	_, ours := written(t, false)
	_, theirs := written(t, false)
	ours["journal"] = theirs["journal"]
	wantDamage(t, ours.disk(1))
}

func TestTornLastsUntilCleared(t *testing.T) {
	running, closed := written(t, true)
	clear(running["mark"][:32]) // a power cut may lose the latest reach
	running["journal"][len(closed["journal"])-1] ^= 4
	disk := running.disk(1)
	reopen := func(text string, torn bool) *journal.Store {
		t.Helper()
		s, found := openStore(t, disk)
		if got := storeText(t, s); found.Damage != nil || found.Torn != torn || got != text {
			t.Fatalf("got %q and %+v", got, found)
		}
		return s
	}
	must(t, reopen("abcde", true).Close(noon))
	if !reflect.DeepEqual(imageOf(disk), running) {
		t.Fatal("the directory was changed before any write")
	}
	for step := range 12 {
		disk = running.disk(step)
		s := reopen("abcde", true)
		faultAt(disk, step, faults(disk)[0])
		s.SetNote(nil)
		_ = s.Flush(noon) // the power is cut in it, or else after it
		disk.BeforeWrite(nil)
		disk.PowerCut()
		s = reopen("abcde", true)
		s.ClearTorn()
		tell(t, s, "x")
		disk.PowerCut()
		reopen("abcdex", false)
	}
}

func TestANewerFormatOrAnotherGroupIsRefused(t *testing.T) {
	_, closed := written(t, true)
	dir, err := closed.disk(1).Lock("")
	must(t, err)
	if _, _, err := journal.OpenStore(dir, "other", rand.Uint64); !errors.Is(err, journal.ErrIncompatible) {
		t.Errorf("another group got %v", err)
	}
	newer := closed["journal"]
	newer[8]++
	binary.LittleEndian.PutUint32(newer[28:], crc32.Checksum(newer[:28], castagnoli))
	if _, _, err := tryStore(closed.disk(1), rand.Uint64); !errors.Is(err, journal.ErrIncompatible) {
		t.Errorf("a newer format gave %v", err)
	}
}
