package inspect

import (
	"fmt"
	"strconv"
	"strings"
	"time"
	"unicode"
)

func (w *writer) summary() {
	if w.Group == "" {
		w.row("Kind", "%s, of a group whose name cannot be read", w.Kind)
	} else {
		w.row("Kind", "%s of group %q", w.Kind, w.Group)
	}
	if w.Kind == Backup {
		w.backupRows()
	} else {
		w.directoryRows()
	}
	if w.Applying != "" {
		w.row("Applying", "%s", w.Applying)
	}
	if len(w.SetAside) > 0 {
		w.row("Set aside", "%s", strings.Join(w.SetAside, ", "))
	}
	for _, warning := range w.Warnings {
		w.row("Warning", "%s", warning)
	}
	switch {
	case w.Damage != nil:
		w.row("Damage", "%s", describeDamage(w.Damage))
	case w.Kind == Directory || w.Bytes > 0: // a stream has yet to be read
		w.row("Damage", "none")
	}
	if w.State == nil {
		return
	}
	w.printf("\nThe state at index %d", w.Index)
	switch {
	case w.Kind == Backup:
	case w.Operations > 0:
		w.printf(", as of the snapshot. It lacks the log's %s, which --json lists", counted(w.Operations, "operation"))
	default:
		w.printf(", as of the snapshot. No operation has come since")
	}
	w.printf(":\n")
	w.state(0)
	w.printf("\n")
}

func (w *writer) backupRows() {
	if w.Backup == "" {
		return
	}
	by := "a replica in memory"
	if w.Copy != "" {
		by = "copy " + w.Copy
	}
	w.row("Backup", "%s, taken at %s by %s", w.Backup, w.Taken.Format(time.RFC3339), by)
	if w.groupRows(); w.Bytes > 0 {
		w.row("Size", "%s", size(w.Bytes))
	}
}

func (w *writer) directoryRows() {
	if w.Copy != "" {
		w.row("Copy", "%s", w.Copy)
	}
	if w.Backup != "" {
		w.row("History", "began with backup %s", w.Backup)
	}
	if w.Group == "" {
		return
	}
	if w.groupRows(); w.SnapshotBytes == 0 {
		w.row("Snapshot", "none")
	} else {
		w.row("Snapshot", "%s, at index %d, with %s waiting", size(w.SnapshotBytes), w.Index,
			counted(len(w.Waiting), "operation"))
	}
	w.row("Log", "%s since, with %s among %d entries; %d not known here to have committed",
		size(w.LogBytes), counted(w.Operations, "operation"), w.Entries, w.Uncommitted)
}

func (w *writer) groupRows() {
	if s := w.Seats; s == nil {
		w.row("Seats", "none")
	} else if w.row("Seats", "%d, in term %d: %s", s.Count, w.Term, holders(s.Holders)); len(s.Former) > 0 {
		w.row("", "changing from %s", holders(s.Former))
	}
	label := "Members"
	for _, p := range w.Members {
		w.row(label, "%v", p)
		label = ""
	}
	if !w.LastOp.IsZero() {
		w.row("Last op", "%s", w.LastOp.Format(time.RFC3339))
	}
}

// row escapes control characters, since names come from other people.
func (w *writer) row(label, format string, args ...any) {
	w.printf("%-11s", label)
	for _, r := range fmt.Sprintf(format, args...) {
		if unicode.IsGraphic(r) {
			w.printf("%c", r)
		} else {
			w.printf("%s", strings.Trim(strconv.QuoteRune(r), "'"))
		}
	}
	w.printf("\n")
}

func holders(copies []Copy) string {
	names := make([]string, len(copies))
	for i, c := range copies {
		names[i] = fmt.Sprintf("%s on site %q", c.ID, c.Site)
	}
	return strings.Join(names, ", ")
}

// describeDamage leaves out what the label says already.
func describeDamage(err error) string {
	return strings.NewReplacer("replica: damaged directory: ", "", "replica: damaged backup: ", "").Replace(err.Error())
}

func counted(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}

func size(bytes int64) string {
	switch {
	case bytes < 1<<10:
		return counted(int(bytes), "byte")
	case bytes < 1<<20:
		return fmt.Sprintf("%.1f KiB", float64(bytes)/(1<<10))
	}
	return fmt.Sprintf("%.1f MiB", float64(bytes)/(1<<20))
}
