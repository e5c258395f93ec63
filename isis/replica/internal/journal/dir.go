package journal

import (
	"errors"
	"io"
	"os"

	"github.com/isis-go/toolkit/internal/datadir"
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

type systemDir struct{ *datadir.Dir }

// Lock creates a directory if need be, and holds it until Close.
func Lock(path string) (Dir, error) {
	dir, err := datadir.Open(path, lockName)
	if errors.Is(err, datadir.ErrLocked) {
		return nil, ErrLocked
	} else if err != nil {
		return nil, err
	}
	return systemDir{dir}, nil
}

func (d systemDir) Read(name string) ([]byte, error) { return os.ReadFile(d.Path(name)) }
func (d systemDir) Remove(name string) error         { return os.Remove(d.Path(name)) }

func (d systemDir) Open(name string) (File, error) {
	f, err := os.OpenFile(d.Path(name), os.O_WRONLY|os.O_CREATE, 0o600)
	if err != nil {
		return nil, err
	}
	return systemFile{f}, nil
}

type systemFile struct{ *os.File }

func (f systemFile) Sync() error { return syncData(f.File) }
