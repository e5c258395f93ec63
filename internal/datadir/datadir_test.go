package datadir

import (
	"errors"
	"os"
	"path/filepath"
	"runtime"
	"testing"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestADirectoryHasOneHolderAtATime(t *testing.T) {
	path := filepath.Join(t.TempDir(), "a", "b")
	first, err := Open(path, "lock")
	must(t, err)
	if info, err := os.Stat(path); err != nil || runtime.GOOS != "windows" && info.Mode().Perm() != 0o700 {
		t.Errorf("got %v, %v", info, err)
	}
	if _, err := Open(path, "lock"); !errors.Is(err, ErrLocked) {
		t.Errorf("a second Open gave %v", err)
	}
	must(t, first.Close())
	second, err := Open(path, "lock")
	must(t, err)
	must(t, second.Close())
}

func TestADirectoryStaysPutWhenTheProgramMoves(t *testing.T) {
	home := t.TempDir()
	t.Chdir(home)
	dir, err := Open("data", "lock")
	must(t, err)
	defer dir.Close()
	t.Chdir(t.TempDir())
	must(t, os.WriteFile(dir.Path("f"), []byte("old"), 0o600))
	must(t, os.WriteFile(dir.Path("g"), []byte("new"), 0o600))
	must(t, errors.Join(dir.Rename("g", "f"), dir.Sync()))
	if got, err := os.ReadFile(filepath.Join(home, "data", "f")); string(got) != "new" {
		t.Errorf("got %q, %v", got, err)
	}
}

func TestAFileInTheWayIsNoLock(t *testing.T) {
	path := filepath.Join(t.TempDir(), "file")
	must(t, os.WriteFile(path, nil, 0o600))
	if _, err := Open(path, "lock"); err == nil || errors.Is(err, ErrLocked) {
		t.Errorf("got %v", err)
	}
}
