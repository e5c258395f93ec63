package router

import (
	"errors"
	"os"
	"strconv"

	"golang.org/x/sys/unix"
)

// Hurry gives this process real-time priority, so that a router is punctual beside busy programs. It takes every
// thread, because Go's scheduler at times needs another to resume the router's. New threads inherit it.
func Hurry() error {
	threads, err := os.ReadDir("/proc/self/task")
	if err != nil {
		return err
	}
	for _, thread := range threads {
		id, err := strconv.Atoi(thread.Name())
		if err == nil {
			err = unix.SchedSetAttr(id, &unix.SchedAttr{Policy: unix.SCHED_RR, Priority: 1}, 0)
		}
		if err != nil && !errors.Is(err, unix.ESRCH) {
			return err
		}
	}
	return nil
}

// Relax gives the calling thread, and so the processes that it starts, ordinary priority.
func Relax() error { return unix.SchedSetAttr(0, &unix.SchedAttr{Policy: unix.SCHED_NORMAL}, 0) }
