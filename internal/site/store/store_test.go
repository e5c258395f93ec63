package store

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"syscall"
	"testing"
	"testing/synctest"

	bolt "go.etcd.io/bbolt"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/wire"
	"github.com/isis-go/toolkit/views"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantError(t *testing.T, err, cause error, words string) {
	t.Helper()
	if !errors.Is(err, cause) || !strings.Contains(err.Error(), words) {
		t.Fatalf("got %v, want %q with %q", err, cause, words)
	}
}

func open(t *testing.T, cfg Config) *Store {
	t.Helper()
	s, err := Open(cfg)
	must(t, err)
	t.Cleanup(func() { must(t, s.Close()) })
	return s
}

// used returns a closed directory in which the records were saved, and the path of its database.
func used(t *testing.T, records ...string) (Config, string) {
	t.Helper()
	cfg := Config{Dir: filepath.Join(t.TempDir(), "var", "a"), Cluster: "shop", Site: "a"}
	s := open(t, cfg)
	for _, r := range records {
		must(t, s.Save([]byte(r)))
	}
	must(t, s.Close())
	return cfg, s.dir.Path(databaseFile)
}

func TestTheLastRecordSurvives(t *testing.T) {
	cfg, _ := used(t)
	s := open(t, cfg)
	if s.Record() != nil {
		t.Fatalf("a new directory holds %q", s.Record())
	}
	for _, record := range [][]byte{[]byte("small"), bytes.Repeat([]byte("large"), 50_000), []byte("small again")} {
		must(t, s.Save(record))
		must(t, s.Close())
		if s = open(t, cfg); !bytes.Equal(s.Record(), record) {
			t.Fatalf("saved %d bytes, found %d", len(record), len(s.Record()))
		}
	}
}

func TestOnlyTheOwnerMayRead(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("file modes do not apply")
	}
	cfg, _ := used(t, "x")
	must(t, os.Chmod(cfg.Dir, 0o755))
	open(t, cfg)
	for _, name := range []string{"..", ".", databaseFile, lockFile, noticeFile} {
		info, err := os.Stat(filepath.Join(cfg.Dir, name))
		if must(t, err); info.Mode().Perm()&0o077 != 0 {
			t.Errorf("%s has mode %v", name, info.Mode())
		}
	}
}

func TestAWrongUserIsRefusedAndNothingIsLost(t *testing.T) {
	cfg, _ := used(t, "vote")
	_, err := Open(Config{Dir: cfg.Dir, Cluster: "bank", Site: "a"})
	wantError(t, err, ErrForeign, `cluster, "shop" and not "bank"`)
	_, err = Open(Config{Dir: cfg.Dir, Cluster: "shop", Site: "b"})
	wantError(t, err, ErrForeign, `site, "a" and not "b"`)
	s := open(t, cfg)
	for range 2 { // the first failure must not have released the lock
		_, err = Open(cfg)
		wantError(t, err, ErrLocked, cfg.Dir)
	}
	if string(s.Record()) != "vote" {
		t.Fatalf("found %q", s.Record())
	}
}

func TestANewerFormatIsRefused(t *testing.T) {
	cfg, path := used(t, "vote")
	db, err := bolt.Open(path, 0o600, nil)
	must(t, err)
	must(t, db.Update(func(tx *bolt.Tx) error { return tx.Bucket(bucket).Put(key, seal(wire.AppendUint(nil, format+1))) }))
	must(t, db.Close())
	_, err = Open(cfg)
	wantError(t, err, ErrNewer, "format 2")
}

func TestDamageIsNeverAFreshStart(t *testing.T) {
	for name, spoil := range map[string]func([]byte) []byte{
		"emptied":            func([]byte) []byte { return []byte{} },
		"cut in its header":  func(b []byte) []byte { return b[:100] },
		"cut after it":       func(b []byte) []byte { return b[:3*pageSize] },
		"zeroed":             func(b []byte) []byte { clear(b); return b },
		"first page zeroed":  func(b []byte) []byte { clear(b[:pageSize]); return b },
		"second page zeroed": func(b []byte) []byte { clear(b[pageSize : 2*pageSize]); return b },
		"data zeroed":        func(b []byte) []byte { clear(b[2*pageSize:]); return b },
		"another file":       func([]byte) []byte { return bytes.Repeat([]byte("text\n"), 9000) },
		"deleted":            nil,
	} {
		t.Run(name, func(t *testing.T) {
			cfg, path := used(t, "old", "new")
			file, err := os.ReadFile(path)
			must(t, errors.Join(err, os.Remove(path)))
			if spoil != nil {
				must(t, os.WriteFile(path, spoil(file), 0o600))
			}
			for range 2 { // a supervisor will try again
				_, err = Open(cfg)
				wantError(t, err, ErrDamaged, "remove the directory")
			}
		})
	}
}

func TestAFlippedBitIsNoticedOrHarmless(t *testing.T) {
	_, path := used(t, "oldest", "old", "new")
	file, err := os.ReadFile(path)
	must(t, err)
	f, err := os.OpenFile(path, os.O_WRONLY, 0)
	must(t, err)
	defer func() { must(t, f.Close()) }()
	put := func(at int, b byte) { _, err := f.WriteAt([]byte{b}, int64(at)); must(t, err) }
	noticed := 0
	for at := range file {
		if at%pageSize >= 128 { // the rest of each page is unused
			continue
		}
		for _, bit := range []int{at % 7, 7} {
			put(at, file[at]^1<<bit)
			if c, err := readDatabase(path); errors.Is(err, ErrDamaged) {
				noticed++
			} else if err != nil || string(c.record) != "new" {
				t.Fatalf("bit %d of byte %d: read %q, %v", bit, at, c.record, err)
			}
		}
		put(at, file[at])
	}
	if noticed < 250 {
		t.Fatalf("only %d flips hit anything", noticed)
	}
}

func TestACrashDuringOpenLosesNothing(t *testing.T) {
	cfg, path := used(t, "vote")
	must(t, os.WriteFile(path+".new", []byte("half"), 0o600))
	if got := open(t, cfg).Record(); string(got) != "vote" {
		t.Fatalf("found %q", got)
	}
}

func TestAFileIsNoDirectory(t *testing.T) {
	_, path := used(t)
	_, err := Open(Config{Dir: path})
	wantError(t, err, ErrDisk, path)
}

func TestAFullDiskEndsTheStore(t *testing.T) {
	cfg, _ := used(t, "vote")
	s := open(t, cfg)
	wantError(t, s.patiently(func() error { return syscall.ENOSPC }), syscall.ENOSPC, "free space")
	s.db.MaxSize = 64 << 10
	wantError(t, s.Save(make([]byte, 1<<20)), ErrDisk, "free space")
	wantError(t, s.Save([]byte("fits")), ErrDisk, "free space")
	must(t, s.Close())
	if got := open(t, cfg).Record(); string(got) != "vote" {
		t.Fatalf("found %q", got)
	}
}

func TestAHangingDiskIsAnErrorAndKeepsTheLock(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		cfg, _ := used(t, "vote")
		s := open(t, cfg)
		s.disk <- struct{}{}
		wantError(t, s.Save([]byte("late")), ErrDisk, "has not answered for 10s")
		wantError(t, s.Close(), ErrDisk, "has not answered")
		_, err := Open(cfg)
		wantError(t, err, ErrLocked, "")
		<-s.disk
		synctest.Wait()
		open(t, cfg)
	})
}

// The fixture is the directory of site a, which founded a cluster alone and admitted b. It must open for ever.
func TestFormat1StillOpens(t *testing.T) {
	cfg := Config{Dir: t.TempDir(), Cluster: "shop", Site: "a"}
	must(t, os.CopyFS(cfg.Dir, os.DirFS("testdata/format1")))
	l, err := views.New(views.Config{
		Self: ids.SiteID{Name: "a", Incarnation: 99}, FailAfter: 1e9, NewFounding: 99, Durable: true, Record: open(t, cfg).Record(),
	}, 0)
	must(t, err)
	if l.Founding() != 1987 || !strings.Contains(l.Explain(), "waits for 1 more of b: view 2 (a, b)") {
		t.Fatalf("founding %d: %s", l.Founding(), l.Explain())
	}
}
