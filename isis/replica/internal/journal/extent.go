package journal

import (
	"cmp"
	"slices"
	"sync/atomic"
)

// runSize is about how far a reader must go to find an entry.
const runSize = 256 << 10

// extent describes the written part of one journal file. A copy stays true of that part while the file grows, so other
// goroutines can read by it.
type extent struct {
	file      *sharedFile
	salt      salt
	tentative bool
	base      Index // of the snapshot

	snapshot   frame
	start, end int64 // of the batches, which follow the snapshot

	live, committed count
	runs            []run // in order of both fields
	parted          bool  // the next frame starts a run
}

// run is a stretch of frames with no retraction in it. Its live entries stop where the next run's begin.
type run struct {
	after  count
	offset int64
}

func (e *extent) last() Index { return e.base + Index(e.live) }

// add accounts for a frame at the end, of size bytes in all, that holds n entries.
func (e *extent) add(c control, n count, size int64) {
	switch {
	case c.kept < e.live:
		// Clipped, so as not to write over what a copy of the extent sees.
		e.runs = append(slices.Clip(e.runs[:e.runsBefore(c.kept)]), run{c.kept, e.end})
	case n > 0 && (len(e.runs) == 0 || e.parted || e.end-e.runs[len(e.runs)-1].offset >= runSize):
		e.runs, e.parted = append(e.runs, run{c.kept, e.end}), false
	}
	e.live, e.committed, e.end = c.kept+n, c.committed, e.end+size
}

// runsBefore is how many runs hold any of the first n entries.
func (e *extent) runsBefore(n count) int {
	i, _ := slices.BinarySearchFunc(e.runs, n, func(r run, n count) int { return cmp.Compare(r.after, n) })
	return i
}

// agreesUpTo is the last entry that an earlier extent of the same file had and that has not been retracted since.
func (e *extent) agreesUpTo(earlier *extent) Index {
	if i := slices.IndexFunc(e.runs, func(r run) bool { return r.offset >= earlier.end }); i >= 0 {
		return e.base + Index(min(earlier.live, e.runs[i].after))
	}
	return earlier.last()
}

// sharedFile stays open until the last of its users has released it.
type sharedFile struct {
	File
	users    atomic.Int32
	nameless atomic.Bool
}

func share(f File) *sharedFile {
	s := &sharedFile{File: f}
	s.hold()
	return s
}

func (s *sharedFile) hold() {
	if s != nil {
		s.users.Add(1)
	}
}

func (s *sharedFile) release() {
	if s == nil || s.users.Add(-1) > 0 {
		return
	}
	if s.nameless.Load() {
		s.Free()
	} else {
		_ = s.Close() // all that counts was synced
	}
}
