package journal_test

import (
	"bytes"
	"errors"
	"io"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/isis-go/toolkit/isis/replica/internal/journal"
	"github.com/isis-go/toolkit/isis/replica/internal/memdisk"
)

// state is what a journal should hold. Each entry is one letter.
type state struct {
	text      string
	committed int
	note      string
}

// life drives a Store at random through several restarts, and knows what each restart may find.
type life struct {
	t         *testing.T
	rng       *rand.Rand
	s         *journal.Store
	id        string
	offset    int // an entry's index less its place in the text
	tentative bool
	now       state
	allowed   []state // the durable state, and those on the way to now
}

func (l *life) index(place int) journal.Index { return journal.Index(place + l.offset) }
func (l *life) letter() string                { return string(rune('a' + l.rng.IntN(26))) }

func (l *life) resume(found journal.Found) {
	got := state{text: storeText(l.t, l.s), note: string(found.Note)}
	l.offset, l.tentative = int(found.Last)-len(got.text), found.Tentative
	got.committed = int(found.Committed) - l.offset
	if found.Rewritten || !slices.Contains(l.allowed, got) || l.id != "" && l.id != l.s.ID() {
		l.t.Fatalf("copy %s has %+v (%+v), and copy %s should have one of %+v", l.s.ID(), got, found, l.id, l.allowed)
	}
	l.id, l.now, l.allowed = l.s.ID(), got, []state{got}
}

// write expects the entries to become durable no later than the note.
func (l *life) write(do func() error) error {
	l.allowed = append(l.allowed, state{l.now.text, l.now.committed, l.allowed[0].note}, l.now)
	err := do()
	if err == nil {
		l.allowed = []state{l.now}
	}
	return err
}

func (l *life) batch() error {
	for range 1 + l.rng.IntN(3) {
		kept, letter := len(l.now.text), l.letter()
		if l.rng.IntN(3) == 0 {
			kept -= l.rng.IntN(kept - l.now.committed + 1)
		}
		l.s.Append(l.index(kept+1), nil, []byte(letter))
		if l.now.text = l.now.text[:kept] + letter; !l.tentative {
			l.now.committed = len(l.now.text)
		}
		switch l.rng.IntN(8) {
		case 0:
			l.s.Tentative()
			l.tentative = true
		case 1:
			l.now.note = strings.Repeat(l.letter(), 1<<l.rng.IntN(14))
			l.s.SetNote([]byte(l.now.note))
		case 2, 3:
			l.now.committed += l.rng.IntN(len(l.now.text) - l.now.committed + 1)
			l.s.Commit(l.index(l.now.committed))
		}
	}
	return l.write(func() error { return l.s.Flush(noon) })
}

func (l *life) step() error {
	switch l.rng.IntN(8) {
	case 0:
		at := l.now.committed
		return l.s.Compact(l.index(at), func(w io.Writer) error {
			return errors.Join(snapshotOf(l.now.text[:at])(w), l.batch())
		}, noon)
	case 1:
		base, snapshot := l.s.Synced()+5, l.letter()
		l.tentative, l.offset = l.rng.IntN(2) == 0, int(base)-1
		if l.now.text, l.now.committed = snapshot+"xy", 3; l.tentative {
			l.now.committed = 1 + l.rng.IntN(3)
		}
		return l.write(func() error {
			return l.s.Install(base, l.index(l.now.committed), l.tentative, []byte(snapshot), [][]byte{{'x'}, {'y'}}, noon)
		})
	}
	return l.batch()
}

// faults end a run. After the last two the cache is kept, and a later power cut shows whether it was trusted.
func faults(disk *memdisk.Disk) []func() error {
	return []func() error{
		func() error { disk.PowerCut(); return nil },
		func() error { disk.Crash(); return nil },
		func() error { return syscall.EIO },
	}
}

func live(t *testing.T, seed int) image {
	disk := memdisk.New(uint64(seed), 0)
	l := &life{t: t, rng: rand.New(rand.NewPCG(uint64(seed), 0)), allowed: []state{{}}}
	for _, step := range []int{seed % 100, l.rng.IntN(20), l.rng.IntN(100), -1} {
		faultAt(disk, step, faults(disk)[l.rng.IntN(3)])
		s, found, err := tryStore(disk, l.rng.Uint64)
		if err == nil {
			must(t, found.Damage)
			l.s = s
			l.resume(found)
			for i := l.rng.IntN(12); i > 0 && err == nil; i-- {
				err = l.step()
			}
			if err == nil {
				if got := storeText(t, s); got != l.now.text {
					t.Fatalf("read %q, want %q", got, l.now.text)
				}
			}
			if l.rng.IntN(2) == 0 {
				err = errors.Join(err, s.Close(noon))
			}
		}
		if !errors.Is(err, memdisk.ErrPowerCut) && !errors.Is(err, syscall.EIO) {
			must(t, err)
		}
		_ = faults(disk)[l.rng.IntN(2)]()
	}
	return imageOf(disk)
}

func TestFaultsAtEveryStepLoseNothingAndDamageNothing(t *testing.T) {
	seed := 0
	defer func() { t.Logf("got to seed %d", seed) }()
	for ; seed < 1500; seed++ {
		live(t, seed)
	}
}

func TestASeedGivesOneOutcome(t *testing.T) {
	for seed := range 20 {
		if !reflect.DeepEqual(live(t, seed), live(t, seed)) {
			t.Fatalf("seed %d gave two", seed)
		}
	}
}

func TestWhatAFailedSyncLeftInTheCacheIsWrittenAgain(t *testing.T) {
	for seed := range 20 {
		disk := memdisk.New(uint64(seed), 0)
		s, _ := openStore(t, disk)
		tell(t, s, "a")
		want := state{text: "a"}
		if seed%2 == 0 {
			s.Append(2, nil, []byte("b"))
			want.text = "ab"
		} else {
			s.SetNote([]byte("note"))
			want.note = "note"
		}
		disk.FailSync()
		if err := errors.Join(s.Flush(noon), s.Close(noon)); !errors.Is(err, memdisk.ErrSync) {
			t.Fatalf("got %v", err)
		}
		for range 2 {
			s, found := openStore(t, disk)
			if got := (state{text: storeText(t, s), note: string(found.Note)}); got != want || found.Damage != nil {
				t.Fatalf("got %+v and %v, want %+v", got, found.Damage, want)
			}
			disk.PowerCut()
		}
	}
}

func TestRenewalLeavesTheJournalDamagedOrRenewed(t *testing.T) {
	_, whole := written(t, true)
	for seed := range 900 {
		disk := whole.disk(seed)
		disk.Edit("journal", flip(70))
		if seed%2 == 0 {
			put(disk, "copy", nil)
			put(disk, "mark", nil)
		}
		put(disk, "journal.damaged.1", []byte("earlier"))
		bad, oldID := disk.Bytes("journal"), strings.TrimSpace(string(whole["copy"]))

		for _, step := range []int{seed / 30, -1, -1} {
			s, found := openStore(t, disk)
			if found.Damage != nil {
				faultAt(disk, step, faults(disk)[seed%3])
				if err := s.Renew([]byte("renewed")); step < 0 {
					must(t, err)
				}
				disk.BeforeWrite(nil)
			} else if s.ID() == oldID || string(found.Note) != "renewed" || storeText(t, s) != "" || found.Rewritten {
				t.Fatalf("seed %d: copy %s became %s, with %+v", seed, oldID, s.ID(), found)
			}
			_ = faults(disk)[seed/6%2]()
		}
		if !bytes.Equal(disk.Bytes("journal.damaged.2"), bad) || string(disk.Bytes("journal.damaged.1")) != "earlier" {
			t.Fatalf("seed %d: the damaged files are not among %v", seed, disk.Names())
		}
	}
}
