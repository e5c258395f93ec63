package replica

import (
	"io"
	"time"

	"github.com/isis-go/toolkit/isis/replica/internal/inspect"
	"github.com/isis-go/toolkit/isis/replica/internal/journal"
	"github.com/isis-go/toolkit/isis/replica/internal/quorum"
)

func inspectDirectory(w io.Writer, path string, format InspectFormat) error {
	x, err := journal.Examine(path)
	if err != nil {
		return err
	}
	defer x.Close()
	note, err := quorum.ParseNote(x.Note)
	if err != nil {
		return err
	}
	report := &inspect.Report{
		Kind: inspect.Directory, Group: x.Group, Copy: x.ID, SnapshotBytes: x.SnapshotSize, LogBytes: x.EntriesSize,
		Applying: x.Applying, SetAside: x.SetAside, Warnings: warnings(x, note), Damage: x.Damage,
	}
	var base quorum.Summary
	if x.SnapshotSize > 0 {
		if p, err := inspectSnapshot(report, x.Snapshot()); err == nil {
			base, report.State = p.summary(), explainingReader{report.State, x}
		} else if x.Damage == nil {
			return x.Explain(err)
		}
	}
	report.Log = func(each func(inspect.Entry) error) error { _, err := walkLog(x, base, each); return err }
	last, err := walkLog(x, base, func(e inspect.Entry) error {
		if report.Entries++; e.Kind == inspect.KindOperation {
			report.Operations++
		}
		return nil
	})
	if err != nil && x.Damage == nil {
		return err
	}
	if x.Damage == nil && x.Rewritten && last.Ops < note.Ops {
		report.Damage = errForgot
	}
	report.Seats, report.Term, report.Members = inspect.SeatsOf(&last.Seats), last.Place.Stamp.Term, last.Members
	if report.Uncommitted = int(x.Last - x.Committed); last.Origin() != 0 {
		report.Backup = last.Origin().String()
	}
	if report.LastOp = timeOf(note.LastOp); last.Ops > note.Ops && !x.Written.IsZero() {
		report.LastOp = timeOf(x.Written.Unix())
	}
	return report.Write(w, format == InspectJSON)
}

// walkLog describes each entry that follows the snapshot, which at sums up. It returns what they all add up to.
func walkLog(x *journal.Examination, at quorum.Summary, each func(inspect.Entry) error) (quorum.Summary, error) {
	var index journal.Index
	err := x.Entries(func(stored []byte) error {
		e, err := quorum.ParseEntry(stored)
		if err != nil {
			return err
		}
		described := inspect.Describe(e, at.Members)
		index++
		described.Committed = index <= x.Committed
		at.Add(x.Group, e)
		return each(described)
	})
	return at, x.Explain(err)
}

func warnings(x *journal.Examination, note quorum.Note) (all []string) {
	warn := func(holds bool, text string) {
		if holds {
			all = append(all, text)
		}
	}
	warn(x.Changing, "a replica is writing to the directory, and may have more by now")
	warn(x.Torn && x.Damage == nil, "the last write is bad, as after a power cut, and is left out")
	warn(x.BadSnapshot, "the snapshot fails its checksum, so some of what it shows is wrong")
	warn(note.Twin, "another directory with this copy's ID was found running, so this one is refused")
	return all
}

type explainingReader struct {
	from io.Reader
	x    *journal.Examination
}

func (r explainingReader) Read(b []byte) (int, error) {
	n, err := r.from.Read(b)
	return n, r.x.Explain(err)
}

// timeOf takes Unix seconds, of which 0 stands for a time that is not known.
func timeOf(seconds int64) time.Time {
	if seconds == 0 {
		return time.Time{}
	}
	return time.Unix(seconds, 0).UTC()
}
