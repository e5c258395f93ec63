package memdisk

import (
	"io"
	"io/fs"
	"maps"
	"time"

	"github.com/isis-go/toolkit/isis/replica/internal/journal"
)

// dir is one user's hold on the disk.
type dir struct {
	disk *Disk
	life int
}

func (d *dir) do(action func() error) error {
	d.disk.mu.Lock()
	defer d.disk.mu.Unlock()
	if d.life != d.disk.life {
		return ErrPowerCut
	}
	return action()
}

// held is for actions on names, which unlike those on open files need the lock.
func (d *dir) held(action func() error) func() error {
	return func() error {
		if d.disk.user != d {
			return fs.ErrClosed
		}
		return action()
	}
}

func (d *dir) hook() error {
	d.disk.mu.Lock()
	hook := d.disk.beforeWrite
	d.disk.mu.Unlock()
	if hook == nil {
		return nil
	}
	return hook()
}

func (d *dir) write(action func() error) error {
	if err := d.hook(); err != nil {
		return err
	}
	return d.do(action)
}

func (d *dir) awaitSync() {
	d.disk.mu.Lock()
	d.disk.syncs++
	delay := time.Duration(d.disk.rng.Int64N(int64(d.disk.maxSyncTime) + 1))
	d.disk.mu.Unlock()
	time.Sleep(delay)
}

func (d *dir) Open(name string) (journal.File, error) {
	f := &file{dir: d}
	if err := d.do(d.held(func() error {
		if f.inode = d.disk.names[name]; f.inode == nil {
			return fs.ErrNotExist
		}
		return nil
	})); err != nil {
		return nil, err
	}
	return f, nil
}

func (d *dir) Create(name string) (journal.File, error) {
	f := &file{dir: d}
	create := func() error { f.inode = d.disk.create(name); f.inode.truncate(0); return nil }
	if err := d.write(d.held(create)); err != nil {
		return nil, err
	}
	return f, nil
}

func (d *dir) Rename(from, to string) error {
	return d.unlink(from, func(f *inode) { d.disk.names[to] = f })
}

func (d *dir) Remove(name string) error { return d.unlink(name, func(*inode) {}) }

func (d *dir) unlink(name string, then func(*inode)) error {
	return d.write(d.held(func() error {
		f := d.disk.names[name]
		if f == nil {
			return fs.ErrNotExist
		}
		delete(d.disk.names, name)
		then(f)
		return nil
	}))
}

func (d *dir) Sync() error {
	d.awaitSync()
	return d.write(d.held(func() error { d.disk.synced = maps.Clone(d.disk.names); return nil }))
}

func (d *dir) Close() error { return d.do(d.held(func() error { d.disk.user = nil; return nil })) }

type file struct {
	dir    *dir
	inode  *inode
	closed bool
}

func (f *file) do(action func() error) error {
	return f.dir.do(func() error {
		if f.closed {
			return fs.ErrClosed
		}
		return action()
	})
}

func (f *file) write(action func()) error {
	if err := f.dir.hook(); err != nil {
		return err
	}
	return f.do(func() error { action(); return nil })
}

func (f *file) ReadAt(b []byte, offset int64) (n int, err error) {
	err = f.do(func() error {
		if n = copy(b, f.inode.data[min(int(offset), len(f.inode.data)):]); n < len(b) {
			return io.EOF
		}
		return nil
	})
	return n, err
}

func (f *file) Size() (size int64, err error) {
	err = f.do(func() error { size = int64(len(f.inode.data)); return nil })
	return size, err
}

func (f *file) WriteAt(b []byte, offset int64) (int, error) {
	if err := f.write(func() { f.inode.write(b, int(offset)) }); err != nil {
		return 0, err
	}
	return len(b), nil
}

func (f *file) Truncate(size int64) error { return f.write(func() { f.inode.truncate(int(size)) }) }

func (f *file) Sync() error {
	f.dir.awaitSync()
	err := f.dir.hook()
	return f.do(func() error {
		if disk := f.dir.disk; err == nil && disk.failSync {
			disk.failSync, err = false, ErrSync
		}
		if err != nil {
			f.inode.dirty = nil
			return err
		}
		f.inode.sync()
		return nil
	})
}

func (f *file) Close() error {
	f.Free()
	return nil
}

func (f *file) Free() {
	f.dir.disk.mu.Lock()
	defer f.dir.disk.mu.Unlock()
	f.closed = true
}
