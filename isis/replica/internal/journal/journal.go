// Package journal keeps a replica's state on disk: a snapshot and the entries since in one file, and in another a mark,
// by which a journal that has lost anything is known to be damaged.
//
// Store holds all the rules, and is synchronous. Journal gives it a goroutine, which writes whatever has gathered
// during the previous sync, so that many entries share the next.
package journal

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"sync"
	"sync/atomic"

	"github.com/isis-go/toolkit/internal/pulse"
	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/replica/internal/timing"
)

// Package replica exports these.
var (
	ErrDamaged      = errors.New("replica: damaged directory")
	ErrLocked       = errors.New("replica: directory in use")
	ErrIncompatible = isis.ErrIncompatible
)

var errClosed = errors.New("the journal is closed")

// Index numbers the entries while a journal is open. At Open the snapshot is 0, and the entries follow from 1.
type Index uint64

// Journal is safe for concurrent use. Its first error from the disk is final.
type Journal struct {
	// SyncTime is how long each batch took to write and sync.
	SyncTime timing.Histogram

	files *files // the writer's alone

	wake     chan struct{}
	jobs     chan job
	progress chan struct{}
	changed  pulse.Pulse
	failed   context.Context
	fail     context.CancelCauseFunc
	exited   chan struct{}

	// Stored under mu, and loaded without.
	snapshotSize, entriesSize atomic.Int64
	full                      atomic.Bool

	mu       sync.Mutex // never held across a call to the disk
	queue    *queue
	id       string
	current  *extent // as of the last write; each file has its own, which pins share
	pins     []*Pin
	writing  bool
	taken    int // bytes of the batch that is being written
	drafting bool
	closing  bool
}

// Open takes over the directory that lock gives. ctx bounds the wait for a disk that hangs.
func Open(ctx context.Context, lock func() (Dir, error), group string, vouched ...string) (*Journal, Found, error) {
	var (
		store  *Store
		found  Found
		loaded = make(chan error)
	)
	go func() {
		dir, err := lock()
		if err == nil {
			store, found, err = OpenStore(dir, group, rand.Uint64, vouched...)
		}
		select {
		case loaded <- err:
		case <-ctx.Done():
			if err == nil {
				_ = store.files.close() // nobody is left to tell
			}
		}
	}()
	select {
	case <-ctx.Done():
		return nil, Found{}, fmt.Errorf("still reading the disk: %w", ctx.Err())
	case err := <-loaded:
		if err != nil {
			return nil, Found{}, err
		}
	}
	j := &Journal{
		files: &store.files, queue: &store.queue, id: store.ID(), current: new(store.files.extent),
		wake: make(chan struct{}, 1), jobs: make(chan job), progress: make(chan struct{}, 1), exited: make(chan struct{}),
	}
	j.failed, j.fail = context.WithCancelCause(context.Background())
	j.measure()
	go j.run()
	return j, found, nil
}

// ID names this copy until it is renewed.
func (j *Journal) ID() string {
	j.mu.Lock()
	defer j.mu.Unlock()
	return j.id
}

// Failed ends, with the error as its cause, if the disk fails.
func (j *Journal) Failed() context.Context { return j.failed }

// Renew keeps a damaged journal's files aside in the directory, and starts an empty one with a new ID and a note. A
// crash leaves it renewed, damaged or as it was. Nothing else may use the journal meanwhile.
func (j *Journal) Renew(note []byte) error {
	return j.do(func() error {
		if err := j.files.renew(note); err != nil {
			return err
		}
		j.update(func() { j.id, j.current, *j.queue = j.files.id, new(j.files.extent), queue{} })
		return nil
	})
}

// Close writes what is queued and the latest Commit, and releases the directory. A disk that hangs keeps it until the
// write returns. A journal that was found damaged, torn or rewritten is left as it is unless something was written.
func (j *Journal) Close() error {
	j.mu.Lock()
	j.closing = true
	j.mu.Unlock()
	pulse.Nudge(j.wake)
	select {
	case <-j.exited:
	case <-j.failed.Done():
	}
	return context.Cause(j.failed)
}
