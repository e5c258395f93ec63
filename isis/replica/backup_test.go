package replica_test

import (
	"bytes"
	"context"
	"errors"
	"io"
	"io/fs"
	"maps"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"testing/iotest"
	"time"

	"github.com/isis-go/toolkit/isis/isistest"
	"github.com/isis-go/toolkit/isis/replica"
	"github.com/isis-go/toolkit/isis/replica/internal/memdisk"
)

func backUp(t *testing.T, r *bookReplica) []byte {
	t.Helper()
	var b bytes.Buffer
	must(t, r.Backup(within(t, time.Minute), &b))
	return b.Bytes()
}

// backupOf is of a group in memory, which has ended.
func backupOf(t *testing.T, c *isistest.Cluster, blobSize int, items ...int) []byte {
	t.Helper()
	r := open(t, c.Site(0))
	defer r.Close()
	putAll(t, r, items...)
	_, err := setBlob.Do(t.Context(), r, make([]byte, blobSize))
	must(t, err)
	return backUp(t, r)
}

func restoredDisk(t *testing.T, backup []byte) *memdisk.Disk {
	t.Helper()
	d := memdisk.New(1, 0)
	must(t, replica.RestoreOnDisk(d, bytes.NewReader(backup)))
	return d
}

// treeOf gives all that is below a directory.
func treeOf(t *testing.T, dir string) map[string]string {
	t.Helper()
	tree := map[string]string{}
	must(t, filepath.WalkDir(dir, func(path string, _ fs.DirEntry, err error) error {
		data, _ := os.ReadFile(path) // a directory has none
		tree[path] = string(data)
		return err
	}))
	return tree
}

func wantMention(t *testing.T, err error, phrase string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), phrase) {
		t.Fatalf("got %v, want a mention of %q", err, phrase)
	}
}

func TestBackupAtAnyReplicaHasAllThatWasAnswered(t *testing.T) {
	eitherWay(t, func(t *testing.T, c *isistest.Cluster, opts ...replica.Option) {
		r := openAll(t, c, newDisks(3, 1), opts...)
		r = append(r, open(t, c.Site(2), replica.Observer()))
		stop := keepWriting(t, r[1])
		var backups [][]byte
		var answered [][]int
		for i, at := range r {
			putAll(t, r[0], i)
			answered, backups = append(answered, latest(t, r[0]).Items), append(backups, backUp(t, at))
		}
		stop()
		for i, backup := range backups {
			elsewhere := isistest.New(t, 1)
			got := latest(t, open(t, elsewhere.Site(0), replica.OnDisk(restoredDisk(t, backup)))).Items
			if all := latest(t, r[0]).Items; len(got) < len(answered[i]) || !slices.Equal(got, all[:len(got)]) {
				t.Errorf("backup %d has %v, after %v, of %v", i, got, answered[i], all)
			}
		}
	})
}

func TestBackupToAWriterThatHangsStallsNobodyAndEndsWithItsContext(t *testing.T) {
	inCluster(t, func(t *testing.T, c *isistest.Cluster) {
		r := openAll(t, c, quickDisks(3), three)
		near, far := net.Pipe()
		result := make(chan error)
		go func() { result <- r[0].Backup(within(t, time.Minute), near) }()
		_, err := io.ReadFull(far, make([]byte, 20))
		must(t, err)
		if took := timeOf(func() { putAll(t, r[0], 1, 2, 3) }); took > time.Second {
			t.Errorf("writes took %v", took)
		}
		wantError(t, <-result, context.DeadlineExceeded)
		wantItems(t, r[0], 1, 2, 3)

		go func() { result <- r[0].Backup(t.Context(), near) }()
		_, err = io.ReadFull(far, make([]byte, 20)) // so the connection has no deadline left on it
		must(t, errors.Join(err, far.Close()))
		wantError(t, <-result, io.ErrClosedPipe)
	})
}

func TestRestoreThatIsRefusedChangesNothing(t *testing.T) {
	inCluster(t, func(t *testing.T, c *isistest.Cluster) {
		backup, top := backupOf(t, c, 300<<10, 1), t.TempDir()
		for _, dir := range []string{"empty", "mount/lost+found", "full/notes"} {
			must(t, os.MkdirAll(filepath.Join(top, dir), 0o700))
		}
		running := open(t, c.Site(0), replica.Durable(filepath.Join(top, "used")))
		wantError(t, replica.Restore(filepath.Join(top, "used"), bytes.NewReader(backup)), replica.ErrLocked)
		must(t, running.Close())

		before := treeOf(t, top)
		for _, dir := range []string{"used", "full"} {
			wantError(t, replica.Restore(filepath.Join(top, dir), bytes.NewReader(backup)), fs.ErrExist)
		}
		for _, dir := range []string{"empty", "mount", "absent/within"} {
			dir = filepath.Join(top, dir)
			wantError(t, replica.Restore(dir, bytes.NewReader(backup[:len(backup)-1])), replica.ErrDamaged)
			wantError(t, replica.Restore(dir, strings.NewReader("no backup")), replica.ErrDamaged)
			failing := io.MultiReader(bytes.NewReader(backup), iotest.ErrReader(syscall.EIO))
			wantError(t, replica.Restore(dir, failing), syscall.EIO)
		}
		if after := treeOf(t, top); !maps.Equal(before, after) {
			t.Fatalf("the files are %v, and were %v", slices.Sorted(maps.Keys(after)), slices.Sorted(maps.Keys(before)))
		}

		mount := filepath.Join(top, "mount")
		must(t, replica.Restore(mount, bytes.NewReader(backup)))
		_, err := replica.Open(t.Context(), replica.On(c.Site(0)), "other", &bookType, replica.Durable(mount))
		wantMention(t, err, `it belongs to group "book"`)
		wantItems(t, open(t, c.Site(0), replica.Durable(mount)), 1)
	})
}

func TestRestoreThatIsCutShortLeavesNoPartOfAState(t *testing.T) {
	inCluster(t, func(t *testing.T, c *isistest.Cluster) {
		backup := backupOf(t, c, 100, 1, 2)
		outcomes := map[string]int{}
		for fuse, finished := 1, false; !finished; fuse++ {
			for seed := range uint64(4) {
				d, left := memdisk.New(seed, 0), fuse
				d.BeforeWrite(func() error {
					if left--; left != 0 {
						return nil
					} else if seed > 0 {
						d.PowerCut()
					}
					return syscall.EIO
				})
				finished = replica.RestoreOnDisk(d, bytes.NewReader(backup)) == nil
				if d.BeforeWrite(nil); !finished && seed == 0 && len(d.Names()) > 0 {
					t.Fatalf("an error at write %d leaves %v", fuse, d.Names())
				}
				if d.PowerCut(); len(d.Names()) == 0 && !finished {
					outcomes["as it was"]++
					continue
				}
				r, err := tryOpen(within(t, time.Minute), t, c.Site(0), replica.OnDisk(d))
				if err != nil && !finished {
					wantError(t, err, replica.ErrDamaged)
					outcomes["damaged"]++
					continue
				}
				must(t, err)
				wantItems(t, r, 1, 2)
				must(t, r.Close())
				outcomes["whole"]++
			}
		}
		if len(outcomes) != 3 {
			t.Errorf("the outcomes are only %v", outcomes)
		}
	})
}
