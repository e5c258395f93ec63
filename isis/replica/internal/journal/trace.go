package journal

import (
	"fmt"
	"strings"
	"sync"
	"sync/atomic"
)

// TraceName is the file of a Trace.
const TraceName = "applying"

// A write for each entry would slow the replay of a longer journal, so that is traced only after it has failed.
const shortJournal = 10_000

// Trace leaves the name of the entry under way in the directory, from Open until the replica serves. An entry that
// killed the process is met again in that time. The file is never synced, since it is the process that dies. It is
// only an aid, so errors are ignored, and nil does nothing.
type Trace struct {
	careful bool // each entry is named
	busy    bool // the file is not blank; only whoever applies entries uses this
	over    atomic.Bool

	mu   sync.Mutex
	dir  Dir
	file File
	line []byte
}

// StartTrace also returns what an earlier one left.
func StartTrace(dir Dir, entries Index) (t *Trace, left string) {
	if old, err := dir.Open(TraceName); err == nil {
		left = readTrace(old)
	}
	if file, err := dir.Create(TraceName); err == nil {
		t = &Trace{careful: entries <= shortJournal || left != "", dir: dir, file: file}
	}
	return t, left
}

// readTrace closes the file. It gives nothing for what a power cut has left of one.
func readTrace(file File) string {
	defer file.Close()
	b := make([]byte, markBlock)
	n, _ := file.ReadAt(b, 0)
	line, _, whole := strings.Cut(string(b[:n]), "\n")
	if !whole || strings.ContainsRune(line, 0) {
		return ""
	}
	return strings.TrimSpace(line)
}

// Enter comes before a user's code runs for an entry.
func (t *Trace) Enter(describe func() string) {
	switch {
	case t == nil || t.over.Load():
	case t.careful:
		t.write(describe())
	case !t.busy:
		t.write("an entry of a long journal, which the next Open will name here")
	}
}

// write pads a short line, rather than pay for cutting the file.
func (t *Trace) write(entry string) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.busy = entry != ""; !t.over.Load() {
		t.line = fmt.Appendf(t.line[:0], "%-*s\n", max(len(t.line)-1, 0), entry)
		_, _ = t.file.WriteAt(t.line, 0)
	}
}

// Rest says that no entry is under way.
func (t *Trace) Rest() {
	if t != nil && t.busy {
		t.write("")
	}
}

// Stop removes the file.
func (t *Trace) Stop() {
	if t == nil {
		return
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	if !t.over.Swap(true) {
		_, _ = t.file.Close(), t.dir.Remove(TraceName)
	}
}
