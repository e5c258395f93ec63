package journal

import (
	"errors"
	"runtime"
	"time"

	"github.com/isis-go/toolkit/internal/pulse"
)

// jobSize is what the watchdog allows a job for. One writes little, but may sync several times.
const jobSize = 16 << 20

// job is work for the writer, between two batches. An error fails the journal.
type job struct {
	run  func() error
	done chan struct{}
}

// do has the writer write what is queued, and then call run.
func (j *Journal) do(run func() error) error {
	jobs, next := j.jobs, job{run, make(chan struct{})}
	for {
		select {
		case jobs <- next:
			jobs = nil
			continue
		case <-next.done:
			return nil
		case <-j.failed.Done():
		case <-j.exited:
		}
		select {
		case <-next.done:
			return nil
		default:
			return j.over()
		}
	}
}

// update makes a change under the lock, and tells those who wait.
func (j *Journal) update(change func()) {
	j.mu.Lock()
	change()
	j.measure()
	j.mu.Unlock()
	j.changed.Fire()
	pulse.Nudge(j.progress)
}

func (j *Journal) run() {
	defer close(j.exited)
	dog := newWatchdog(j.fail)
	err := j.serve(dog)
	dog.start(0)
	err = errors.Join(err, j.files.close()) // the directory is free before anyone hears of the failure
	if dog.stop(); err != nil {
		j.fail(err)
	}
}

func (j *Journal) serve(dog *watchdog) error {
	for j.failed.Err() == nil {
		var next job
		select {
		case <-j.wake:
			runtime.Gosched() // the first entry of a run of deliveries woke us, and the rest can share its sync
		case next = <-j.jobs:
		case <-j.failed.Done():
			return nil
		}
		if last, err := j.flush(dog); last || err != nil {
			return err
		}
		if next.run != nil {
			dog.start(jobSize)
			if err := next.run(); err != nil {
				return err
			}
			dog.stop()
			close(next.done)
		}
	}
	return nil
}

// flush writes one batch, and reports whether that was the last.
func (j *Journal) flush(dog *watchdog) (last bool, err error) {
	j.mu.Lock()
	if last = j.closing; !last && !j.queue.next.due() {
		j.mu.Unlock()
		return false, nil
	}
	b, wasFull := j.queue.take(), j.Full()
	j.writing, j.taken = true, len(b.data)
	j.measure()
	j.mu.Unlock()
	if wasFull {
		j.changed.Fire()
	}

	dog.start(int64(len(b.data)))
	if now := time.Now(); last {
		err = j.files.seal(&b, now)
	} else {
		err = j.files.write(&b, now)
		j.SyncTime.Add(time.Since(now))
	}
	if dog.stop(); err == nil {
		j.update(func() {
			j.queue.written(&b)
			*j.current, j.writing, j.taken = j.files.extent, false, 0
		})
	}
	return last, err
}
