package journal_test

import (
	"context"
	"io"
	"math/rand/v2"
	"sync/atomic"
	"testing"
	"time"

	"github.com/isis-go/toolkit/isis/replica/internal/journal"
	"github.com/isis-go/toolkit/isis/replica/internal/memdisk"
)

var noon = time.Unix(1_700_000_000, 0)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func open(t testing.TB, lock func(string) (journal.Dir, error), path string) (*journal.Journal, journal.Found) {
	t.Helper()
	j, found, err := journal.Open(context.Background(), func() (journal.Dir, error) { return lock(path) }, "g")
	must(t, err)
	return j, found
}

func tryStore(disk *memdisk.Disk, random func() uint64) (*journal.Store, journal.Found, error) {
	dir, err := disk.Lock("")
	if err != nil {
		return nil, journal.Found{}, err
	}
	return journal.OpenStore(dir, "g", random)
}

func openStore(t *testing.T, disk *memdisk.Disk) (*journal.Store, journal.Found) {
	t.Helper()
	s, found, err := tryStore(disk, rand.Uint64)
	must(t, err)
	return s, found
}

type reader interface {
	Base() journal.Index
	Snapshot() (io.Reader, int64)
}

// In these tests a snapshot is just the entries that it replaces, so a journal reads as one text.
func read(t *testing.T, r reader, entries func(after journal.Index, each func([]byte) error) error) string {
	t.Helper()
	snapshot, size := r.Snapshot()
	text, err := io.ReadAll(snapshot)
	if err != nil || int64(len(text)) != size {
		t.Fatalf("read %d of %d bytes: %v", len(text), size, err)
	}
	must(t, entries(r.Base(), func(entry []byte) error { text = append(text, entry...); return nil }))
	return string(text)
}

func storeText(t *testing.T, s *journal.Store) string {
	t.Helper()
	return read(t, s, func(after journal.Index, each func([]byte) error) error {
		return s.Entries(after, s.Synced(), each)
	})
}

func pinText(t *testing.T, p *journal.Pin, upTo journal.Index) string {
	t.Helper()
	return read(t, p, func(after journal.Index, each func([]byte) error) error {
		return p.Entries(t.Context(), after, upTo, each)
	})
}

func snapshotOf(text string) func(io.Writer) error {
	return func(w io.Writer) error { _, err := io.WriteString(w, text); return err }
}

// tell syncs an entry for each letter.
func tell(t *testing.T, s *journal.Store, letters string) {
	t.Helper()
	for i := range len(letters) {
		s.Append(s.Synced()+1, nil, []byte{letters[i]})
		must(t, s.Flush(noon))
	}
}

// image is a directory's files.
type image map[string][]byte

func imageOf(disk *memdisk.Disk) image {
	files := image{}
	for _, name := range disk.Names() {
		files[name] = disk.Bytes(name)
	}
	return files
}

func (files image) disk(seed int) *memdisk.Disk {
	disk := memdisk.New(uint64(seed), 0)
	for name, data := range files {
		put(disk, name, data)
	}
	return disk
}

func put(disk *memdisk.Disk, name string, data []byte) {
	disk.Edit(name, func([]byte) []byte { return data })
}

func flip(i int) func([]byte) []byte { return func(b []byte) []byte { b[i] ^= 4; return b } }
func cut(i int) func([]byte) []byte  { return func(b []byte) []byte { return b[:i] } }

// faultAt has one write or sync, counted from 0, meet a fault.
func faultAt(disk *memdisk.Disk, step int, fault func() error) {
	var steps atomic.Int64
	disk.BeforeWrite(func() error {
		if steps.Add(1) == int64(step)+1 {
			return fault()
		}
		return nil
	})
}
