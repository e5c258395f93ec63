package journal

import (
	"errors"
	"os"
	"time"

	"golang.org/x/sys/unix"
)

// syncData leaves out the file's times, so that overwriting costs no commit of the file system's own journal.
func syncData(f *os.File) error {
	for {
		if err := unix.Fdatasync(int(f.Fd())); !errors.Is(err, unix.EINTR) {
			return os.NewSyscallError("fdatasync", err)
		}
	}
}

// shrink gives a file's space back in steps, because ext4 holds up other files' syncs while it frees a large one.
// It stops once the directory is closed, so as not to outlast that.
func shrink(f *os.File, closed <-chan struct{}) {
	const step, pause = 4 << 20, 5 * time.Millisecond
	var stat unix.Stat_t
	if unix.Fstat(int(f.Fd()), &stat) != nil || stat.Nlink > 0 { // a backup may have linked to it
		return
	}
	for size := stat.Size - step; size > 0 && f.Truncate(size) == nil && syncData(f) == nil; size -= step {
		select {
		case <-time.After(pause):
		case <-closed:
			return
		}
	}
}
