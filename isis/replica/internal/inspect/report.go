// Package inspect writes what a replica's directory or backup holds, for people or as JSON.
package inspect

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/replica/internal/cborjson"
	"github.com/isis-go/toolkit/isis/replica/internal/journal"
	"github.com/isis-go/toolkit/isis/replica/internal/quorum"
)

// Kind is what was inspected.
type Kind string

// The kinds.
const (
	Directory Kind = "directory"
	Backup    Kind = "backup"
)

// Report is written once. Its parts that may be large are read only then. docs/backup.md describes the JSON.
type Report struct {
	Kind  Kind   `json:"kind"`
	Group string `json:"group"`
	Copy  string `json:"copy,omitempty"`
	// Backup is a backup's ID, or that of the one with which a directory's history began.
	Backup  string           `json:"backup,omitempty"`
	Taken   time.Time        `json:"taken,omitzero"`
	Index   uint64           `json:"index"` // of the state
	Term    quorum.Term      `json:"term,omitempty"`
	Seats   *Seats           `json:"seats,omitempty"`
	Members []isis.ProcessID `json:"members"`
	LastOp  time.Time        `json:"last_operation,omitzero"`

	Bytes         int64 `json:"bytes,omitempty"` // of a backup, unless it is a stream
	SnapshotBytes int64 `json:"snapshot_bytes,omitempty"`
	LogBytes      int64 `json:"log_bytes,omitempty"`
	Entries       int   `json:"log_entries"`
	Operations    int   `json:"log_operations"`
	Uncommitted   int   `json:"log_uncommitted"`

	Applying string   `json:"applying,omitempty"`
	SetAside []string `json:"set_aside,omitempty"`
	Warnings []string `json:"warnings,omitempty"`

	Waiting []Entry                            `json:"-"`
	Log     func(each func(Entry) error) error `json:"-"` // may be nil
	State   io.Reader                          `json:"-"` // may be nil
	Damage  error                              `json:"-"`
}

// Seats are those of the latest record.
type Seats struct {
	Count   int    `json:"count"`
	Holders []Copy `json:"holders"`
	Former  []Copy `json:"former,omitempty"`
}

// Copy holds a seat.
type Copy struct {
	ID   string `json:"copy"`
	Site string `json:"site"`
}

// SeatsOf returns nil for a group that has none.
func SeatsOf(s *quorum.Seats) *Seats {
	if s == nil || s.Count == 0 {
		return nil
	}
	convert := func(copies []quorum.Copy) (all []Copy) {
		for _, c := range copies {
			all = append(all, Copy(c))
		}
		return all
	}
	return &Seats{s.Count, convert(s.Holders), convert(s.Former)}
}

// Write returns the damage, if there is any, after it has written all that can be read.
func (r *Report) Write(to io.Writer, asJSON bool) error {
	out := bufio.NewWriterSize(to, 64<<10)
	w := &writer{Report: r, out: out, printer: cborjson.NewPrinter(out)}
	if asJSON {
		w.document()
	} else {
		w.summary()
	}
	return cmp.Or(out.Flush(), r.Damage, w.err)
}

// writer leaves the errors of out to its Flush.
type writer struct {
	*Report
	out     *bufio.Writer
	printer *cborjson.Printer
	err     error // the first in reading, other than damage
}

func (w *writer) printf(format string, args ...any) { _, _ = fmt.Fprintf(w.out, format, args...) }

func (w *writer) note(err error) {
	if errors.Is(err, journal.ErrDamaged) {
		w.Damage = cmp.Or(w.Damage, err)
	} else {
		w.err = cmp.Or(w.err, err)
	}
}

func (w *writer) state(level int) {
	if w.State == nil {
		w.printf("null")
		return
	}
	err := w.printer.Print(w.State, level)
	if errors.Is(err, cborjson.ErrMalformed) {
		_, cause := io.Copy(io.Discard, w.State) // a checksum further on may give the reason
		err = cmp.Or(cause, fmt.Errorf("%w: cannot show all of the state: %w", journal.ErrIncompatible, err))
	}
	w.note(err)
}
