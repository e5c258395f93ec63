package journal

import (
	"cmp"
	"context"
)

// Synced is the last entry that is durable and not retracted.
func (j *Journal) Synced() Index {
	j.mu.Lock()
	defer j.mu.Unlock()
	return j.queue.synced
}

// Progress is signalled after each write. It is one channel with room for one signal, for one reader.
func (j *Journal) Progress() <-chan struct{} { return j.progress }

// WaitFor waits until index is on disk, and returns the highest that is.
func (j *Journal) WaitFor(ctx context.Context, index Index) (synced Index, err error) {
	err = j.wait(ctx, func() bool { synced = j.queue.synced; return synced >= index })
	return synced, err
}

// WaitForAll waits until no entry or note is left to write.
func (j *Journal) WaitForAll(ctx context.Context) error {
	return j.wait(ctx, func() bool { return !j.writing && !j.queue.next.due() })
}

// WaitForRoom holds up a caller who is far ahead of the disk.
func (j *Journal) WaitForRoom(ctx context.Context) error {
	return j.wait(ctx, func() bool { return !j.Full() })
}

// wait calls holds under the lock.
func (j *Journal) wait(ctx context.Context, holds func() bool) error {
	for {
		over := j.over() // first, so that the last write is seen
		j.mu.Lock()
		if holds() {
			j.mu.Unlock()
			return nil
		}
		changed := j.changed.Next()
		j.mu.Unlock()
		if over != nil {
			return over
		}
		select {
		case <-changed:
		case <-j.failed.Done():
		case <-j.exited:
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
}

// over says why nothing more will be written, if that is so.
func (j *Journal) over() error {
	select {
	case <-j.exited:
		return cmp.Or(context.Cause(j.failed), errClosed)
	case <-j.failed.Done():
		return context.Cause(j.failed)
	default:
		return nil
	}
}
