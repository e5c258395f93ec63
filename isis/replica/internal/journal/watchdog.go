package journal

import (
	"fmt"
	"sync/atomic"
	"time"
)

// patience is how long a write may take, with a second more for each MiB, before the disk counts as hung.
const patience = 15 * time.Second

// watchdog reports a disk that hangs, for one goroutine's writes.
type watchdog struct {
	timer *time.Timer
	limit atomic.Int64
}

func newWatchdog(fail func(error)) *watchdog {
	w := &watchdog{}
	w.timer = time.AfterFunc(patience, func() {
		fail(fmt.Errorf("the disk has not finished a write in %v", time.Duration(w.limit.Load())))
	})
	w.stop()
	return w
}

func (w *watchdog) start(size int64) {
	limit := patience + time.Duration(size>>20)*time.Second
	w.limit.Store(int64(limit))
	w.timer.Reset(limit)
}

func (w *watchdog) stop() { w.timer.Stop() }
