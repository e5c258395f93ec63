package journal_test

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"github.com/isis-go/toolkit/isis/replica/internal/journal"
	"github.com/isis-go/toolkit/isis/replica/internal/memdisk"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func open(lock func(string) (journal.Dir, error), path string) (*journal.Journal, journal.Contents, error) {
	return journal.Open(context.Background(), func() (journal.Dir, error) { return lock(path) }, "g")
}

// text reads a journal whose snapshot is just the entries that it replaces.
func text(c journal.Contents) string { return string(c.Snapshot) + string(bytes.Join(c.Entries, nil)) }

const story = "abcdefghijkl"

// tell writes the rest of the story a letter at a time, and returns how much of it was reported as synced.
func tell(j *journal.Journal, from int) int {
	for i := from; i < len(story); i++ {
		if i%5 == 3 {
			j.Replace(journal.Index(i+1), []byte(story[:i+1]))
		} else {
			j.Append(journal.Index(i+1), nil, []byte{story[i]})
		}
		if _, err := j.WaitFor(context.Background(), journal.Index(i+1)); err != nil {
			return i
		}
	}
	return len(story)
}

func TestPowerCutsAtEveryStep(t *testing.T) {
	for seed := range 1500 {
		disk := memdisk.New(uint64(seed), 0)
		synced, id := 0, ""
		for _, steps := range []int{seed % 75, seed / 75, -1} {
			disk.BeforeWrite(func() error {
				if steps--; steps == -1 {
					disk.PowerCut()
				}
				return nil
			})
			j, c, err := open(disk.Lock, "")
			if errors.Is(err, memdisk.ErrPowerCut) {
				continue
			}
			must(t, err)
			got := text(c)
			if len(got) < synced || !strings.HasPrefix(story, got) || id != "" && id != j.ID() {
				t.Fatalf("seed %d: copy %s synced %d letters, and copy %s has %q", seed, id, synced, j.ID(), got)
			}
			synced, id = tell(j, len(got)), j.ID()
			if err := j.Close(); !errors.Is(err, memdisk.ErrPowerCut) {
				must(t, err)
			}
		}
		if synced != len(story) {
			t.Fatalf("seed %d: got to letter %d with no fault", seed, synced)
		}
	}
}

// written makes a real journal, and returns its bytes from before and after it was closed.
func written(t *testing.T) (dir, path string, running, closed []byte) {
	dir = filepath.Join(t.TempDir(), "new", "dir")
	path = filepath.Join(dir, "journal")
	j, _, err := open(journal.Lock, dir)
	must(t, err)
	tell(j, 0)
	if _, _, err := open(journal.Lock, dir); !errors.Is(err, journal.ErrLocked) {
		t.Fatalf("a second user got %v", err)
	}
	running, err = os.ReadFile(path)
	must(t, errors.Join(err, j.Close()))
	closed, err = os.ReadFile(path)
	must(t, err)
	return dir, path, running[:len(closed)], closed
}

func TestDamageIsRefusedAndLeftAlone(t *testing.T) {
	dir, path, running, closed := written(t)
	refuses := func(want error, data []byte) {
		t.Helper()
		must(t, os.WriteFile(path, data, 0o600))
		if _, c, err := open(journal.Lock, dir); !errors.Is(err, want) {
			t.Fatalf("%x gave %q and %v", data, text(c), err)
		}
		if after, _ := os.ReadFile(path); !bytes.Equal(after, data) {
			t.Fatal("the file was changed")
		}
	}
	flip := func(data []byte, i int) []byte { data = bytes.Clone(data); data[i] ^= 4; return data }
	const lastFrame = 16 + 2
	for i := range closed {
		refuses(journal.ErrDamaged, flip(closed, i))
		refuses(journal.ErrDamaged, closed[:i])
		if i < len(running)-lastFrame {
			refuses(journal.ErrDamaged, flip(running, i))
		}
	}

	newer := bytes.Clone(closed)
	newer[8]++
	binary.LittleEndian.PutUint32(newer[28:], crc32.Checksum(newer[:28], crc32.MakeTable(crc32.Castagnoli)))
	refuses(journal.ErrIncompatible, newer)

	must(t, os.Remove(path))
	if _, _, err := open(journal.Lock, dir); !errors.Is(err, journal.ErrDamaged) {
		t.Fatalf("with no journal: %v", err)
	}
}

func TestTornTailIsDropped(t *testing.T) {
	dir, path, running, _ := written(t)
	must(t, os.WriteFile(path, running[:len(running)-1], 0o600))
	for _, want := range []string{story[:len(story)-1], story} {
		j, c, err := open(journal.Lock, dir)
		must(t, err)
		if text(c) != want {
			t.Fatalf("got %q, want %q", text(c), want)
		}
		tell(j, len(want))
		must(t, j.Close())
	}
}

func TestFullAndHangingDisks(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		for want, fault := range map[string]func() error{
			syscall.ENOSPC.Error():     func() error { return syscall.ENOSPC },
			"has not finished a write": func() error { time.Sleep(time.Hour); return nil },
		} {
			disk := memdisk.New(1, 0)
			j, _, err := open(disk.Lock, "")
			must(t, err)
			disk.BeforeWrite(fault)
			start := time.Now()
			if n, err := tell(j, 0), j.Close(); n != 0 || err == nil || !strings.Contains(err.Error(), want) || time.Since(start) > time.Minute {
				t.Errorf("synced %d entries, and got %v after %v; want %q", n, err, time.Since(start), want)
			}
		}
		time.Sleep(3 * time.Hour) // for the write that hangs
	})
}
