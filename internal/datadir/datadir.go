// Package datadir creates, locks and syncs a directory that one site or one replica has to itself.
package datadir

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/gofrs/flock"
)

// ErrLocked means that the lock is held, by this program or by another.
var ErrLocked = errors.New("locked")

// Dir is an open directory.
type Dir struct {
	path string
	lock io.Closer
}

// Open creates a directory if need be, durably and for its owner alone, and locks the named file in it until Close.
func Open(path, lockName string) (*Dir, error) {
	path, err := filepath.Abs(path) // the program may change its working directory
	if err != nil {
		return nil, err
	}
	if err := create(path); err != nil {
		return nil, err
	}
	lock, err := LockFile(filepath.Join(path, lockName), os.O_RDWR)
	if err != nil {
		return nil, err
	}
	return &Dir{path, lock}, nil
}

// create syncs the parent of each directory that it makes, or a power cut could take the directory away again.
func create(path string) error {
	parent := filepath.Dir(path)
	if _, err := os.Stat(path); !errors.Is(err, fs.ErrNotExist) || parent == path {
		return err
	}
	if err := create(parent); err != nil {
		return err
	}
	if err := os.Mkdir(path, 0o700); err != nil && !errors.Is(err, fs.ErrExist) {
		return err
	}
	return syncDirectory(parent)
}

// LockFile opens a file with the flags of os.OpenFile, creating it if need be, and holds a lock on it until that is
// closed or the program ends. It never waits. The file stays afterwards: to remove it would let two hold the lock.
//
// The kind of lock must never change, or programs of two releases could both hold it.
func LockFile(path string, flags int) (io.Closer, error) {
	lock := flock.New(path, flock.SetFlag(os.O_CREATE|flags), flock.SetPermissions(0o600))
	switch locked, err := lock.TryLock(); {
	case locked:
		return lock, nil
	case err == nil || heldUnshared(err):
		return nil, ErrLocked
	default:
		return nil, err
	}
}

// Path is where a file of the directory lies.
func (d *Dir) Path(name string) string { return filepath.Join(d.path, name) }

// Rename replaces one file with another in one step, which is durable after Sync.
func (d *Dir) Rename(from, to string) error { return rename(d.Path(from), d.Path(to)) }

// Sync makes the directory's names durable.
func (d *Dir) Sync() error { return syncDirectory(d.path) }

// Close releases the lock.
func (d *Dir) Close() error { return d.lock.Close() }
