package journal

import (
	"cmp"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/gofrs/flock"
)

// Dir is a directory that one journal has to itself. Tests supply one that loses what was not synced.
type Dir interface {
	Read(name string) ([]byte, error)
	// Open opens a file for writing, and creates it if need be.
	Open(name string) (File, error)
	Rename(from, to string) error
	Remove(name string) error
	// Sync makes the directory's names durable.
	Sync() error
	Close() error
}

// File is what a journal needs of an os.File.
type File interface {
	io.WriterAt
	io.Closer
	Truncate(size int64) error
	Sync() error
}

type systemDir struct {
	path string
	lock *flock.Flock
}

// Lock creates a directory if need be, and holds it until Close.
func Lock(path string) (Dir, error) {
	path, err := filepath.Abs(path)
	if err != nil {
		return nil, err
	}
	if err := makeDir(path); err != nil {
		return nil, err
	}
	lock := flock.New(filepath.Join(path, lockName))
	if locked, err := lock.TryLock(); !locked {
		return nil, cmp.Or(err, ErrLocked)
	}
	return &systemDir{path, lock}, nil
}

// makeDir syncs each parent too, or a power cut could take the whole directory away.
func makeDir(path string) error {
	parent := filepath.Dir(path)
	if _, err := os.Stat(path); !errors.Is(err, fs.ErrNotExist) || parent == path {
		return err
	}
	if err := makeDir(parent); err != nil {
		return err
	}
	if err := os.Mkdir(path, 0o700); err != nil && !errors.Is(err, fs.ErrExist) {
		return err
	}
	return syncDir(parent)
}

func (d *systemDir) at(name string) string            { return filepath.Join(d.path, name) }
func (d *systemDir) Read(name string) ([]byte, error) { return os.ReadFile(d.at(name)) }
func (d *systemDir) Rename(from, to string) error     { return rename(d.at(from), d.at(to)) }
func (d *systemDir) Remove(name string) error         { return os.Remove(d.at(name)) }
func (d *systemDir) Sync() error                      { return syncDir(d.path) }
func (d *systemDir) Close() error                     { return d.lock.Close() }

func (d *systemDir) Open(name string) (File, error) {
	f, err := os.OpenFile(d.at(name), os.O_WRONLY|os.O_CREATE, 0o600)
	if err != nil {
		return nil, err
	}
	return systemFile{f}, nil
}

type systemFile struct{ *os.File }

func (f systemFile) Sync() error { return syncData(f.File) }
