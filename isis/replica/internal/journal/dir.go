package journal

import (
	"context"
	"errors"
	"io"
	"os"
	"runtime"

	"github.com/isis-go/toolkit/internal/datadir"
)

const (
	lockName      = "lock"
	journalName   = "journal"
	draftName     = "journal.new"
	markName      = "mark"
	markDraftName = "mark.new"
	// The copy's ID, for people. It also shows that there must be a journal.
	copyName = "copy"
)

// Dir is a directory that one journal has to itself. Tests supply one that loses what was not synced.
type Dir interface {
	// Open opens a file that exists, for reading and writing.
	Open(name string) (File, error)
	// Create makes a file, or empties it, and opens it.
	Create(name string) (File, error)
	Rename(from, to string) error
	Remove(name string) error
	// Sync makes the directory's names durable.
	Sync() error
	Close() error
}

// File is what a journal needs of an os.File. It stays usable when it loses its name, and when its Dir is closed.
type File interface {
	io.ReaderAt
	io.WriterAt
	io.Closer
	Size() (int64, error)
	Truncate(size int64) error
	Sync() error
	// Free closes a file that has lost its name. It does not wait for the space to be given back.
	Free()
}

// systemDir goes through an os.Root, because only that can replace an open file on Windows.
type systemDir struct {
	*os.Root
	held *datadir.Dir
	life context.Context
	end  context.CancelFunc
}

// Lock creates a directory if need be, and holds it until Close.
func Lock(path string) (Dir, error) {
	held, err := datadir.Open(path, lockName)
	if errors.Is(err, datadir.ErrLocked) {
		return nil, ErrLocked
	} else if err != nil {
		return nil, err
	}
	root, err := os.OpenRoot(held.Path("."))
	if err != nil {
		return nil, errors.Join(err, held.Close())
	}
	life, end := context.WithCancel(context.Background())
	return systemDir{root, held, life, end}, nil
}

func (d systemDir) Open(name string) (File, error)   { return d.open(name, 0) }
func (d systemDir) Create(name string) (File, error) { return d.open(name, os.O_CREATE|os.O_TRUNC) }
func (d systemDir) Sync() error                      { return d.held.Sync() }

func (d systemDir) Close() error {
	d.end()
	return errors.Join(d.Root.Close(), d.held.Close())
}

func (d systemDir) open(name string, flags int) (File, error) {
	f, err := d.OpenFile(name, os.O_RDWR|flags, 0o600)
	if err != nil {
		return nil, err
	}
	return systemFile{f, d.life.Done()}, nil
}

func (d systemDir) Rename(from, to string) error {
	if err := d.Root.Rename(from, to); err != nil || runtime.GOOS != "windows" {
		return err
	}
	// Windows cannot sync a directory, and makes a name durable with its file.
	f, err := d.Open(to)
	if err != nil {
		return err
	}
	return errors.Join(f.Sync(), f.Close())
}

type systemFile struct {
	*os.File
	dirClosed <-chan struct{}
}

func (f systemFile) Sync() error { return syncData(f.File) }

func (f systemFile) Size() (int64, error) {
	info, err := f.Stat()
	if err != nil {
		return 0, err
	}
	return info.Size(), nil
}

func (f systemFile) Free() {
	go func() {
		shrink(f.File, f.dirClosed)
		_ = f.Close() // nothing in it is wanted
	}()
}

// readFile is for the small files.
func readFile(dir Dir, name string) ([]byte, error) {
	f, err := dir.Open(name)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	size, err := f.Size()
	if err != nil {
		return nil, err
	}
	data := make([]byte, size)
	_, err = io.ReadFull(io.NewSectionReader(f, 0, size), data)
	return data, err
}

// writeFile makes a synced file, whose name is not yet durable.
func writeFile(dir Dir, name string, data []byte) error {
	f, err := dir.Create(name)
	if err != nil {
		return err
	}
	return errors.Join(writeSynced(f, data, 0), f.Close())
}

func writeSynced(f File, data []byte, offset int64) error {
	if _, err := f.WriteAt(data, offset); err != nil {
		return err
	}
	return f.Sync()
}

// inTurn runs steps until one fails.
func inTurn(steps ...func() error) error {
	for _, step := range steps {
		if err := step(); err != nil {
			return err
		}
	}
	return nil
}
