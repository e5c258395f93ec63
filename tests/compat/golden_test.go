package compat

import (
	"archive/zip"
	"context"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/isistest"
	"github.com/isis-go/toolkit/tests/compat/internal/member"
)

// stored says what some directories hold: those of sites, or those of a group's copies. In a golden file it lies beside
// them, in storedFile.
type stored struct {
	Sites int    `json:",omitempty"` // named a, b, c and so on
	View  uint64 `json:",omitempty"` // the latest that they committed, or may have

	Tool, Group string   `json:",omitempty"`
	Copies      []string `json:",omitempty"`
	List        string   `json:",omitempty"` // as the writer gave it
}

const storedFile = "stored.json"

// resumedBy checks that a restarted site went on from the stored view. One that had forgotten a view, or its vote for
// one, would use that number again.
func (s stored) resumedBy(status isis.Status) error {
	if status.State != isis.Primary || len(status.Sites) != s.Sites || status.History[0].View <= s.View {
		return fmt.Errorf("after view %d, the status is %+v", s.View, status)
	}
	return nil
}

// The golden files are written by the release's programs: see stored_test.go. They must open for ever.
func TestGoldenFiles(t *testing.T) {
	files, err := filepath.Glob("testdata/*/*.zip")
	if must(t, err); len(files) == 0 {
		t.Fatal("there are no golden files")
	}
	for _, file := range files {
		t.Run(strings.TrimSuffix(filepath.ToSlash(file), ".zip"), func(t *testing.T) {
			dir, kept := unpack(t, file)
			if kept.Sites > 0 {
				synctest.Test(t, func(t *testing.T) { openSites(t, dir, kept) })
			}
			for _, name := range kept.Copies {
				synctest.Test(t, func(t *testing.T) { openCopy(t, filepath.Join(dir, name), kept) })
			}
		})
	}
}

func unpack(t *testing.T, file string) (dir string, kept stored) {
	archive, err := zip.OpenReader(file)
	must(t, err)
	defer archive.Close()
	dir = t.TempDir()
	must(t, os.CopyFS(dir, archive))
	text, err := os.ReadFile(filepath.Join(dir, storedFile))
	must(t, err)
	if must(t, json.Unmarshal(text, &kept)); kept.Sites == 0 && len(kept.Copies) == 0 {
		t.Fatalf("%s describes nothing", storedFile)
	}
	return dir, kept
}

func openSites(t *testing.T, dir string, kept stored) {
	c := isistest.New(t, kept.Sites, isistest.Configure(func(_ int, cfg *isis.Config) {
		cfg.DataDir = filepath.Join(dir, cfg.Name)
	}))
	for i := range c.Len() {
		must(t, kept.resumedBy(c.Site(i).Status()))
	}
}

// openCopy opens it twice, since the first opening may rewrite it.
func openCopy(t *testing.T, dir string, kept stored) {
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	cfg := member.Config{Tool: kept.Tool, Group: kept.Group, Site: isistest.New(t, 1).Site(0), Dir: dir, Alone: true}
	for range 2 {
		verbs, err := member.Join(ctx, cfg)
		must(t, err)
		if list, err := verbs["list"](ctx, ""); err != nil || list != kept.List {
			t.Errorf("%s lists\n%s, not\n%s: %v", dir, list, kept.List, err)
		}
		_, err = verbs["leave"](ctx, "")
		must(t, err)
	}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
