package replica

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/isis-go/toolkit/isis/replica/internal/backup"
	"github.com/isis-go/toolkit/isis/replica/internal/inspect"
	"github.com/isis-go/toolkit/isis/replica/internal/journal"
)

// InspectFormat is how [Inspect] writes.
type InspectFormat int

// The formats.
const (
	InspectText InspectFormat = iota // a summary for people, and then the state as JSON
	InspectJSON                      // one JSON document, which also has the log
)

// Inspect writes what a replica's directory or a backup file holds, as `isisd inspect` does. It needs no [Type], and so
// gives a directory's state as of its snapshot. It changes nothing and takes no lock, so the replica may be running.
//
// If there is damage, it writes what can still be read, and returns an error that matches [ErrDamaged].
func Inspect(w io.Writer, path string, format InspectFormat) error {
	info, err := os.Stat(path)
	if err != nil {
		return fmt.Errorf("replica: nothing to inspect: %w", err)
	}
	if info.IsDir() {
		err = inspectDirectory(w, path, format)
	} else {
		err = inspectFile(w, path, format)
	}
	switch {
	case errors.Is(err, journal.ErrNoJournal):
		return fmt.Errorf("replica: %s is not a replica's directory: %s", path, describeStranger(path, err))
	case errors.Is(err, backup.ErrNoBackup):
		return fmt.Errorf("replica: %s does not begin as a backup does; name a backup, or a replica's whole directory", path)
	}
	return err
}

// InspectBackup is [Inspect] for a backup that is read once, as from a pipe.
func InspectBackup(w io.Writer, backup io.Reader, format InspectFormat) error {
	return inspectBackup(w, backup, &inspect.Report{}, format)
}

func describeStranger(dir string, err error) string {
	entries, _ := os.ReadDir(dir) // it has just been read
	switch {
	case len(entries) == 0:
		return "it is empty"
	case slices.ContainsFunc(entries, func(e os.DirEntry) bool { return strings.HasPrefix(e.Name(), "site.") }):
		return "it is a site's data directory, which holds no group's state; name the one that was given to Durable"
	}
	return err.Error()
}

// inspectFile checks a plain file first, so that the summary can say whether it is sound.
func inspectFile(w io.Writer, path string, format InspectFormat) error {
	f, err := os.Open(path)
	if err != nil {
		return err
	}
	defer f.Close()
	report := new(inspect.Report)
	if info, err := f.Stat(); err == nil && info.Mode().IsRegular() {
		report.Bytes = info.Size()
		if b, err := backup.NewReader(io.NewSectionReader(f, 0, report.Bytes)); err == nil {
			if _, err := io.Copy(io.Discard, b); errors.Is(err, ErrDamaged) {
				report.Damage = err
			}
		}
	}
	return inspectBackup(w, f, report, format)
}

func inspectBackup(w io.Writer, from io.Reader, report *inspect.Report, format InspectFormat) error {
	report.Kind = inspect.Backup
	b, err := backup.NewReader(from)
	if err == nil {
		report.Group, report.Copy, report.Backup, report.Taken = b.Group, b.Copy, b.Origin.String(), b.Taken
		report.Index, report.Term, report.Seats, report.LastOp = b.Index, b.Term, inspect.SeatsOf(&b.Seats), timeOf(b.LastOp)
		_, err = inspectSnapshot(report, b)
	}
	if err != nil && (!errors.Is(err, ErrDamaged) || errors.Is(err, backup.ErrNoBackup)) {
		return err
	}
	report.Damage = cmp.Or(report.Damage, err)
	return report.Write(w, format == InspectJSON)
}

// inspectSnapshot leaves the state for the report to read.
func inspectSnapshot(report *inspect.Report, stored io.Reader) (*preamble, error) {
	source := &watchedReader{from: stored}
	from := bufio.NewReader(source)
	p, err := readPreamble[any](from)
	if err != nil {
		return nil, source.blame(fmt.Errorf("%w: the snapshot has a format that this program does not know; run a newer one",
			ErrIncompatible))
	}
	report.Index, report.Members = p.Ledger.Index, p.Ledger.Members
	report.State = io.MultiReader(io.LimitReader(from, int64(from.Buffered())), stored)
	for _, w := range p.Waiting {
		report.Waiting = append(report.Waiting, inspect.Entry{
			Kind: inspect.KindOperation, Committed: true, Op: w.Op, From: w.Call.From, Serial: w.Serial, Arg: w.Arg,
		})
	}
	return p, nil
}
