//go:build linux || darwin

package datadir

import (
	"errors"
	"os"
	"path/filepath"
	"syscall"
	"testing"
)

// Released programs lock with flock(2), which other kinds of lock do not see.
func TestTheLockIsAFlock(t *testing.T) {
	path := t.TempDir()
	file, err := os.Create(filepath.Join(path, "lock"))
	must(t, err)
	defer file.Close()
	must(t, syscall.Flock(int(file.Fd()), syscall.LOCK_EX|syscall.LOCK_NB))
	if _, err := Open(path, "lock"); !errors.Is(err, ErrLocked) {
		t.Errorf("Open gave %v", err)
	}
	must(t, syscall.Flock(int(file.Fd()), syscall.LOCK_UN))
	dir, err := Open(path, "lock")
	must(t, err)
	defer dir.Close()
	if err := syscall.Flock(int(file.Fd()), syscall.LOCK_EX|syscall.LOCK_NB); !errors.Is(err, syscall.EWOULDBLOCK) {
		t.Errorf("flock gave %v", err)
	}
}
