// Package memdisk is a directory in memory for tests. It can lose power, and with it whatever was not synced.
package memdisk

import (
	"errors"
	"io/fs"
	"maps"
	"math/rand/v2"
	"slices"
	"sync"
	"time"

	"github.com/isis-go/toolkit/isis/replica/internal/journal"
)

// ErrPowerCut is all that a user from before a power cut gets.
var ErrPowerCut = errors.New("power cut")

// Disk holds one directory.
type Disk struct {
	mu            sync.Mutex
	rng           *rand.Rand
	names, synced map[string]*inode
	user          *dir
	maxSyncTime   time.Duration
	beforeWrite   func() error
	syncs         int
}

const sector = 32

type inode struct{ data, synced []byte }

// New makes an empty disk whose syncs take a random time up to maxSyncTime.
func New(seed uint64, maxSyncTime time.Duration) *Disk {
	return &Disk{rng: rand.New(rand.NewPCG(seed, 1)), names: map[string]*inode{}, synced: map[string]*inode{}, maxSyncTime: maxSyncTime}
}

// Lock stands in for journal.Lock.
func (d *Disk) Lock(string) (journal.Dir, error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.user != nil {
		return nil, journal.ErrLocked
	}
	d.user = &dir{d}
	return d.user, nil
}

// BeforeWrite has hook run before each change or sync. It may wait, cut the power, or fail the call.
func (d *Disk) BeforeWrite(hook func() error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.beforeWrite = hook
}

// Usage gives the bytes held, and how often anything was synced.
func (d *Disk) Usage() (bytes, syncs int) {
	d.mu.Lock()
	defer d.mu.Unlock()
	for _, f := range d.names {
		bytes += len(f.data)
	}
	return bytes, d.syncs
}

// PowerCut keeps what was synced, and random pieces of the rest.
func (d *Disk) PowerCut() {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.rng.IntN(2) == 0 {
		d.names = d.synced
	}
	d.user, d.synced = nil, maps.Clone(d.names)
	for _, name := range slices.Sorted(maps.Keys(d.names)) {
		f := d.names[name]
		if d.rng.IntN(2) == 0 {
			short, long := min(len(f.data), len(f.synced)), max(len(f.data), len(f.synced))
			f.data = append(f.data, f.synced[short:]...)[:short+d.rng.IntN(long-short+1)]
		}
		// The pieces are smaller than real sectors, so that short writes tear too.
		for at := 0; at < len(f.data); at += sector {
			if piece := f.data[at:min(at+sector, len(f.data))]; d.rng.IntN(4) == 0 {
				clear(piece)
				copy(piece, f.synced[min(at, len(f.synced)):])
			}
		}
		f.synced = slices.Clone(f.data)
	}
}

type dir struct{ *Disk }

func (d *dir) do(action func() error) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.user != d {
		return ErrPowerCut
	}
	return action()
}

func (d *dir) write(action func()) error {
	d.mu.Lock()
	hook := d.beforeWrite
	d.mu.Unlock()
	if hook != nil {
		if err := hook(); err != nil {
			return err
		}
	}
	return d.do(func() error { action(); return nil })
}

func (d *dir) sync(action func()) error {
	d.mu.Lock()
	d.syncs++
	delay := time.Duration(d.rng.Int64N(int64(d.maxSyncTime) + 1))
	d.mu.Unlock()
	time.Sleep(delay)
	return d.write(action)
}

func (d *dir) Read(name string) (data []byte, err error) {
	err = d.do(func() error {
		if d.names[name] == nil {
			return fs.ErrNotExist
		}
		data = slices.Clone(d.names[name].data)
		return nil
	})
	return data, err
}

func (d *dir) Open(name string) (journal.File, error) {
	f := &file{dir: d}
	return f, d.write(func() {
		if d.names[name] == nil {
			d.names[name] = &inode{}
		}
		f.inode = d.names[name]
	})
}

func (d *dir) Rename(from, to string) error {
	return d.write(func() { d.names[to] = d.names[from]; delete(d.names, from) })
}

func (d *dir) Remove(name string) error { return d.write(func() { delete(d.names, name) }) }
func (d *dir) Sync() error              { return d.sync(func() { d.synced = maps.Clone(d.names) }) }
func (d *dir) Close() error             { return d.do(func() error { d.user = nil; return nil }) }

type file struct {
	dir *dir
	*inode
}

func (f *file) resize(size int) {
	f.data = append(f.data, make([]byte, max(0, size-len(f.data)))...)[:size]
}

func (f *file) WriteAt(b []byte, offset int64) (int, error) {
	return len(b), f.dir.write(func() {
		f.resize(max(len(f.data), int(offset)+len(b)))
		copy(f.data[offset:], b)
	})
}

func (f *file) Truncate(size int64) error { return f.dir.write(func() { f.resize(int(size)) }) }
func (f *file) Sync() error               { return f.dir.sync(func() { f.synced = append(f.synced[:0], f.data...) }) }
func (f *file) Close() error              { return nil }
