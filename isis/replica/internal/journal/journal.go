// Package journal keeps a replica's state on disk, as a snapshot and the entries since, in one file. A goroutine writes
// whatever has gathered during the previous sync, so that many entries share the next.
package journal

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"runtime"
	"sync"
	"time"

	"github.com/isis-go/toolkit/internal/pulse"
	"github.com/isis-go/toolkit/isis"
)

// Package replica exports these.
var (
	ErrDamaged      = errors.New("replica: damaged directory")
	ErrLocked       = errors.New("replica: directory in use")
	ErrIncompatible = isis.ErrIncompatible
)

const (
	// A journal this small is not worth compacting.
	smallJournal = 1 << 20
	// maxUnwritten is where WaitForRoom starts to wait.
	maxUnwritten = 32 << 20
	// maxSpare bounds the memory that is kept from one batch for the next.
	maxSpare = 2 << 20
	// patience is how long a write may take, with a second more for each MiB, before the disk counts as hung.
	patience = 15 * time.Second
)

// Index is the caller's number for a point in the journal.
type Index uint64

// Journal is safe for concurrent use. Its first error is final.
type Journal struct {
	id       string
	wake     chan struct{}
	progress pulse.Pulse
	failed   context.Context
	fail     context.CancelCauseFunc
	exited   chan struct{}

	mu      sync.Mutex
	next    work   // not yet taken by the writer
	spare   []byte // a written batch's memory
	busy    bool
	closing bool
	synced  Index

	// As they will be once all is written.
	snapshotSize, entriesSize int
	snapshotTime              time.Time
}

type work struct {
	snapshot []byte
	batch    []byte // of the entries that follow it
	index    Index
}

func (w work) size() int { return len(w.snapshot) + len(w.batch) }

// Open takes over the directory that lock gives. ctx bounds the wait for a disk that hangs.
func Open(ctx context.Context, lock func() (Dir, error), group string) (*Journal, Contents, error) {
	var (
		f        file
		contents Contents
		loaded   = make(chan error)
	)
	go func() {
		var err error
		if f.dir, err = lock(); err == nil {
			if contents, err = f.load(group); err != nil {
				err = errors.Join(err, f.close())
			}
		}
		select {
		case loaded <- err:
		case <-ctx.Done():
			if err == nil {
				_ = f.close() // nobody is left to tell
			}
		}
	}()
	select {
	case <-ctx.Done():
		return nil, Contents{}, fmt.Errorf("still reading the disk: %w", ctx.Err())
	case err := <-loaded:
		if err != nil {
			return nil, Contents{}, err
		}
	}
	j := &Journal{
		id: f.copyID(), wake: make(chan struct{}, 1), exited: make(chan struct{}),
		snapshotSize: len(contents.Snapshot), snapshotTime: time.Now(),
	}
	for _, entry := range contents.Entries {
		j.entriesSize += len(entry) + frameSize
	}
	j.failed, j.fail = context.WithCancelCause(context.Background())
	go j.run(&f)
	return j, contents, nil
}

// ID names this copy for as long as the directory lasts.
func (j *Journal) ID() string { return j.id }

// Failed ends, with the error as its cause, if the disk fails.
func (j *Journal) Failed() context.Context { return j.failed }

// Append queues an entry made of two parts. It reports whether the entries now outweigh a snapshot.
func (j *Journal) Append(index Index, head, body []byte) (compact bool) {
	j.mu.Lock()
	defer j.mu.Unlock()
	b := j.next.batch
	if b == nil {
		b, j.spare = append(j.spare[:0], zeros[:frameSize]...), nil
	}
	b = append(append(binary.AppendUvarint(b, uint64(len(head)+len(body))), head...), body...)
	j.entriesSize += len(b) - len(j.next.batch)
	j.next.batch, j.next.index = b, index
	j.wakeWriter()
	return j.entriesSize > max(j.snapshotSize, smallJournal)
}

// Size is about that of the file, once all is written.
func (j *Journal) Size() int {
	j.mu.Lock()
	defer j.mu.Unlock()
	return j.snapshotSize + j.entriesSize
}

// Aged reports whether a new snapshot is due although the entries are few: they may have shrunk the state.
func (j *Journal) Aged() bool {
	j.mu.Lock()
	defer j.mu.Unlock()
	return j.entriesSize > 0 && j.snapshotSize > smallJournal && time.Since(j.snapshotTime) > allowance(j.snapshotSize)
}

// Replace queues a snapshot, not empty, in the place of all that came before.
func (j *Journal) Replace(index Index, snapshot []byte) {
	j.mu.Lock()
	defer j.mu.Unlock()
	if index < j.synced { // it is from another history
		j.synced = 0
	}
	j.next = work{snapshot: snapshot, index: index}
	j.snapshotSize, j.entriesSize, j.snapshotTime = len(snapshot), 0, time.Now()
	j.wakeWriter()
}

// WaitFor waits until index is on disk, and returns the highest that is.
func (j *Journal) WaitFor(ctx context.Context, index Index) (synced Index, err error) {
	err = j.wait(ctx, func() bool { synced = j.synced; return synced >= index })
	return synced, err
}

// WaitForAll waits until all that was queued is on disk.
func (j *Journal) WaitForAll(ctx context.Context) error {
	return j.wait(ctx, func() bool { return !j.busy && j.next.size() == 0 })
}

// WaitForRoom holds up a caller who is far ahead of the disk.
func (j *Journal) WaitForRoom(ctx context.Context) error {
	return j.wait(ctx, func() bool { return len(j.next.batch) < maxUnwritten })
}

func (j *Journal) wait(ctx context.Context, holds func() bool) error {
	for {
		j.mu.Lock()
		if holds() {
			j.mu.Unlock()
			return nil
		}
		progress := j.progress.Next()
		j.mu.Unlock()
		select {
		case <-progress:
		case <-ctx.Done():
			return context.Cause(ctx)
		case <-j.failed.Done():
			return context.Cause(j.failed)
		}
	}
}

// Close writes what is queued and releases the directory. A disk that hangs keeps it until the write returns.
func (j *Journal) Close() error {
	j.mu.Lock()
	j.closing = true
	j.wakeWriter()
	j.mu.Unlock()
	select {
	case <-j.exited:
	case <-j.failed.Done():
	}
	return context.Cause(j.failed)
}

func (j *Journal) wakeWriter() {
	select {
	case j.wake <- struct{}{}:
	default:
	}
}

func (j *Journal) run(f *file) {
	defer close(j.exited)
	var err error
	for last := false; !last && err == nil && j.failed.Err() == nil; {
		<-j.wake
		runtime.Gosched() // the first entry of a run of deliveries woke us, and the rest can share its sync
		j.mu.Lock()
		w := j.next
		j.next, j.busy, last = work{}, true, j.closing
		j.mu.Unlock()

		if err = j.write(f, w, last); err == nil {
			j.mu.Lock()
			if j.busy = false; w.size() > 0 {
				j.synced = w.index
			}
			if w.batch != nil && cap(w.batch) <= maxSpare {
				j.spare = w.batch
			}
			j.mu.Unlock()
			j.progress.Fire()
		}
	}
	// The directory is free before anyone hears of the failure.
	if err = errors.Join(err, f.close()); err != nil {
		j.fail(err)
	}
}

func (j *Journal) write(f *file, w work, last bool) (err error) {
	limit := allowance(w.size())
	watchdog := time.AfterFunc(limit, func() { j.fail(fmt.Errorf("the disk has not finished a write in %v", limit)) })
	defer watchdog.Stop()
	if w.snapshot != nil {
		err = f.replace(w.snapshot)
	}
	if w.batch != nil && err == nil {
		err = f.append(w.batch)
	}
	if last && err == nil {
		err = f.seal()
	}
	return err
}

func allowance(size int) time.Duration { return patience + time.Duration(size>>20)*time.Second }
