package isis

import (
	"fmt"
	"sync/atomic"
	"time"
)

// The watchdog ticks strikesToEvict times in each StallAfter, and evicts after that many ticks in a row with no
// progress. Counting ticks spares each message a reading of the clock, and a pause of the whole program, however long,
// counts as one tick.
const strikesToEvict = 8

// watchdog evicts a process whose handler hangs. Its timer runs only while the handlers have work.
type watchdog struct {
	progress atomic.Uint64 // rises whenever a handler starts, or shows that it is alive
	waiting  atomic.Int32  // the handler's waits on the toolkit
	evicted  atomic.Bool

	// Under the process's mu.
	timer   *time.Timer
	armed   bool
	seen    uint64
	strikes int
}

func (w *watchdog) pause() { w.waiting.Add(1) }

func (w *watchdog) resume() {
	w.progress.Add(1)
	w.waiting.Add(-1)
}

// Excuse runs work, whose time does not count toward [StallAfter], and starts that count again. It is for a handler
// that must wait for something slow and sure to end, such as a disk. Deliveries wait meanwhile, as for any handler.
func (p *Process) Excuse(work func()) {
	p.watchdog.pause()
	defer p.watchdog.resume()
	work()
}

func (w *watchdog) stop() {
	if w.timer != nil {
		w.timer.Stop()
	}
}

// armWatchdog needs mu.
func (p *Process) armWatchdog() {
	w := &p.watchdog
	if w.armed {
		return
	}
	w.armed = true
	if tick := p.settings.stallAfter / strikesToEvict; w.timer == nil {
		w.timer = time.AfterFunc(tick, p.checkHandler)
	} else {
		w.timer.Reset(tick)
	}
}

func (p *Process) checkHandler() {
	p.mu.Lock()
	defer p.mu.Unlock()
	w := &p.watchdog
	if w.armed = false; p.err != nil || !p.dispatcher.busy.Load() {
		w.strikes = 0
		return
	}
	waiting := w.waiting.Load() > 0 // read first: resume changes the two in the other order
	if progress := w.progress.Load(); waiting || progress != w.seen {
		w.seen, w.strikes = progress, 0
	} else if w.strikes++; w.strikes == strikesToEvict {
		w.evicted.Store(true)
		p.exit(true, fmt.Errorf("%w: process %s was evicted, because a handler did not return in %v; move slow work to another goroutine, or raise StallAfter",
			ErrSlowConsumer, p.id, p.settings.stallAfter))
		return
	}
	p.armWatchdog()
}
