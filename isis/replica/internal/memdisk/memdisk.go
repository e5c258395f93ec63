// Package memdisk is a directory in memory for tests. It can lose power, and with it whatever was not synced. Given the
// same seed and the same calls, it loses the same.
package memdisk

import (
	"errors"
	"maps"
	"math/rand/v2"
	"slices"
	"sync"
	"time"

	"github.com/isis-go/toolkit/isis/replica/internal/journal"
)

var (
	// ErrPowerCut is all that a user from before a power cut or a crash gets.
	ErrPowerCut = errors.New("power cut")
	// ErrSync is what FailSync makes a sync return.
	ErrSync = errors.New("sync failed")
)

// Disk holds one directory.
type Disk struct {
	mu            sync.Mutex
	rng           *rand.Rand
	names, synced map[string]*inode
	user          *dir
	life          int // rises with each crash and power cut
	maxSyncTime   time.Duration
	beforeWrite   func() error
	failSync      bool
	syncs         int
}

// New makes an empty disk whose syncs take a random time up to maxSyncTime.
func New(seed uint64, maxSyncTime time.Duration) *Disk {
	return &Disk{
		rng: rand.New(rand.NewPCG(seed, 1)), names: map[string]*inode{}, synced: map[string]*inode{},
		maxSyncTime: maxSyncTime,
	}
}

// Lock stands in for journal.Lock.
func (d *Disk) Lock(string) (journal.Dir, error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.user != nil {
		return nil, journal.ErrLocked
	}
	d.user = &dir{d, d.life}
	return d.user, nil
}

// BeforeWrite has hook run before each change or sync. It may wait, cut the power, or fail the call. A file's sync that
// it fails has the effect of FailSync.
func (d *Disk) BeforeWrite(hook func() error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.beforeWrite = hook
}

// FailSync fails the next sync of a file. As on Linux, what that should have written can still be read, and no later
// sync writes it unless it is written again.
func (d *Disk) FailSync() {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.failSync = true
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

// Names lists the files in order.
func (d *Disk) Names() []string {
	d.mu.Lock()
	defer d.mu.Unlock()
	return slices.Sorted(maps.Keys(d.names))
}

// Bytes gives a copy of a file, or nil if there is none.
func (d *Disk) Bytes(name string) []byte {
	d.mu.Lock()
	defer d.mu.Unlock()
	if f := d.names[name]; f != nil {
		return append([]byte{}, f.data...)
	}
	return nil
}

// Edit durably replaces a file with what edit makes of its Bytes. Nil removes it.
func (d *Disk) Edit(name string, edit func([]byte) []byte) {
	data := edit(d.Bytes(name))
	d.mu.Lock()
	defer d.mu.Unlock()
	if data == nil {
		delete(d.names, name)
		delete(d.synced, name)
		return
	}
	f := d.create(name)
	f.reset(slices.Clone(data))
	maps.DeleteFunc(d.synced, func(_ string, other *inode) bool { return other == f }) // its name before a rename
	d.synced[name] = f
}

func (d *Disk) create(name string) *inode {
	if d.names[name] == nil {
		d.names[name] = &inode{}
	}
	return d.names[name]
}

// Crash ends the user's process. What it wrote stays in the cache, no more durable than it was.
func (d *Disk) Crash() {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.user = nil
	d.life++
}

// PowerCut keeps what was synced, and random pieces of the rest.
func (d *Disk) PowerCut() {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.rng.IntN(2) == 0 {
		d.names = d.synced
	}
	d.user, d.synced = nil, maps.Clone(d.names)
	d.life++
	for _, name := range slices.Sorted(maps.Keys(d.names)) {
		d.names[name].tear(d.rng)
	}
}
