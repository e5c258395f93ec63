package replica

import (
	"errors"
	"log/slog"
	"strings"
	"sync"
	"time"
)

const (
	// maxFaults bounds those that wait for OnFault.
	maxFaults = 16
	// logPace is the least time between two panics in the default log, and repeatPace between a fault and the same again.
	logPace, repeatPace = time.Second, 30 * time.Second
)

// faults passes on what went wrong and stopped nobody. Nothing waits for the listener.
type faults struct {
	group    string
	listener func(error) // nil for the default log

	mu       sync.Mutex
	panics   uint64
	latest   string
	queue    []error // the first is being passed on
	passedAt time.Time
}

func (f *faults) report(fault error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	headline, _, _ := strings.Cut(fault.Error(), "\n")
	again, panicked, since := headline == f.latest, errors.Is(fault, ErrPanicked), time.Since(f.passedAt)
	if f.latest = headline; panicked {
		f.panics++
	}
	if again && since < repeatPace || panicked && f.listener == nil && since < logPace {
		return
	}
	f.passedAt = time.Now()
	if len(f.queue) < maxFaults {
		if f.queue = append(f.queue, fault); len(f.queue) == 1 {
			go f.passOn(fault)
		}
	}
}

func (f *faults) passOn(fault error) {
	for fault != nil {
		if f.listener != nil {
			f.listener(fault)
		} else {
			slog.Error("a replica met a fault, and goes on", "group", f.group, "fault", fault)
		}
		f.mu.Lock()
		if f.queue, fault = f.queue[1:], nil; len(f.queue) > 0 {
			fault = f.queue[0]
		}
		f.mu.Unlock()
	}
}

func (f *faults) describe(info *Info) {
	f.mu.Lock()
	defer f.mu.Unlock()
	info.Panics, info.LastFault = f.panics, f.latest
}
