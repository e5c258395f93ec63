package replica_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/isis-go/toolkit/isis/isistest"
	"github.com/isis-go/toolkit/isis/replica"
)

type inspection struct {
	Kind, Group, Copy, Backup, Applying, Damage string
	Index                                       uint64
	Members, Warnings                           []string
	Seats                                       struct{ Holders []struct{ Copy, Site string } }
	Waiting, Log                                []inspectedEntry
	State                                       struct{ Items []int }
}

type inspectedEntry struct {
	Kind, Operation, From string
	Committed             bool
	Argument              any
}

// inspected demands one JSON document, and that both formats give the same error.
func inspected(t *testing.T, path string) (got inspection, text string, err error) {
	t.Helper()
	var plain, document bytes.Buffer
	err = replica.Inspect(&document, path, replica.InspectJSON)
	if other := replica.Inspect(&plain, path, replica.InspectText); (other == nil) != (err == nil) {
		t.Fatalf("the text gives %v, and the JSON %v", other, err)
	}
	if document.Len() > 0 && !json.Valid(document.Bytes()) {
		t.Fatalf("not JSON:\n%s", &document)
	}
	_ = json.Unmarshal(document.Bytes(), &got) // a damaged state may have any shape
	return got, plain.String(), err
}

func releasedDirectory(t *testing.T) string {
	dir := t.TempDir()
	must(t, os.CopyFS(dir, os.DirFS("testdata/format1")))
	return dir
}

func TestInspectShowsADirectoryOfTheFirstRelease(t *testing.T) {
	dir := releasedDirectory(t)
	must(t, os.Remove(filepath.Join(dir, "lock")))
	must(t, os.WriteFile(filepath.Join(dir, "applying"), []byte("operation \"put\"\x1b\n\x00"), 0o400))
	before := treeOf(t, dir)
	got, text, err := inspected(t, dir)
	must(t, err)
	if got.Group != "book" || got.Copy != "qzhtmigq5x4e" || got.Index != 4 || !slices.Equal(got.State.Items, []int{10}) ||
		got.Applying != "operation \"put\"\x1b" || len(got.Waiting) != 1 || len(got.Log) != 6 ||
		got.Log[5] != (inspectedEntry{"operation", "put", got.Members[0], true, 12.0}) {
		t.Errorf("got %+v", got)
	}
	if !strings.Contains(text, "It lacks the log's 3 operations") || !strings.Contains(text, `operation "put"\x1b`) {
		t.Errorf("got:\n%s", text)
	}
	if !maps.Equal(before, treeOf(t, dir)) {
		t.Error("the directory has changed")
	}
}

func TestInspectFindsEveryFlippedBitOfAJournal(t *testing.T) {
	dir := releasedDirectory(t)
	file := filepath.Join(dir, "journal")
	sound := check(os.ReadFile(file))
	readable := 0
	for i := 0; i < len(sound); i += 3 {
		must(t, os.WriteFile(file, slices.Concat(sound[:i], []byte{sound[i] ^ 1<<(i%8)}, sound[i+1:]), 0o600))
		got, _, err := inspected(t, dir)
		if !errors.Is(err, replica.ErrDamaged) || got.Damage == "" || got.Copy != "qzhtmigq5x4e" {
			t.Fatalf("byte %d: got %v, and %+v", i, err, got)
		}
		if slices.Equal(got.State.Items, []int{10}) {
			readable++
		}
	}
	if readable < len(sound)/3/2 {
		t.Errorf("the state was shown only %d times", readable)
	}
}

func TestInspectShowsABackupAndWhatItIsRestoredTo(t *testing.T) {
	inCluster(t, func(t *testing.T, c *isistest.Cluster) {
		_, backup := oldGroup(t, c, three)
		file, dir := filepath.Join(t.TempDir(), "backup"), t.TempDir()
		must(t, os.WriteFile(file, backup, 0o600))
		got, _, err := inspected(t, file)
		if err != nil || got.Kind != "backup" || len(got.Seats.Holders) != 3 || !slices.Equal(got.State.Items, []int{1, 2}) {
			t.Fatalf("got %v, and %+v", err, got)
		}
		must(t, replica.Restore(dir, bytes.NewReader(backup)))
		restored, _, err := inspected(t, dir)
		if err != nil || restored.Backup != got.Backup || restored.Copy == got.Copy || restored.Index != got.Index ||
			restored.Seats.Holders != nil || restored.Members != nil {
			t.Fatalf("got %v, and %+v", err, restored)
		}
		for size := 1; size < len(backup); size += 7 {
			var out bytes.Buffer
			wantError(t, replica.InspectBackup(&out, bytes.NewReader(backup[:size]), replica.InspectJSON), replica.ErrDamaged)
			if err := json.Unmarshal(out.Bytes(), &got); err != nil || !strings.Contains(got.Damage, "cut short") {
				t.Fatalf("%d bytes give %v:\n%s", size, err, &out)
			}
		}
	})
}

func TestInspectSeesNoDamageInARunningReplica(t *testing.T) {
	dir := t.TempDir()
	r := open(t, isistest.New(t, 1).Site(0), replica.Durable(dir), replica.Copies(1))
	var writer sync.WaitGroup
	defer writer.Wait()
	done := make(chan struct{})
	writer.Go(func() {
		defer close(done)
		for item := range 200 {
			if _, err := put.Do(t.Context(), r, item); err != nil {
				t.Error(err)
			}
		}
	})
	for !replica.IsClosed(done) {
		must(t, replica.Inspect(io.Discard, dir, replica.InspectJSON))
	}
	got, _, err := inspected(t, dir)
	if err != nil || len(got.Seats.Holders) != 1 || got.Log[len(got.Log)-1].Argument != 199.0 {
		t.Errorf("got %v, and %+v", err, got)
	}
}

func TestInspectSaysWhatElseAPathIs(t *testing.T) {
	for name, want := range map[string]string{"site.db": "a site's data directory", "copy": "none of a replica's files"} {
		dir := t.TempDir()
		wantMention(t, replica.Inspect(io.Discard, dir, replica.InspectText), "it is empty")
		wantError(t, replica.Inspect(io.Discard, filepath.Join(dir, name), replica.InspectText), os.ErrNotExist)
		must(t, os.WriteFile(filepath.Join(dir, name), []byte("something else"), 0o600))
		wantMention(t, replica.Inspect(io.Discard, dir, replica.InspectText), want)
		wantMention(t, replica.Inspect(io.Discard, filepath.Join(dir, name), replica.InspectText), "not begin as a backup")
	}
}
