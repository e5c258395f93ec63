package quorum

import (
	"slices"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/replica/internal/record"
)

// Note is what a copy keeps apart from its journal. It must be on disk before the entry that it comes with counts as
// synced, so it outlives damage to the journal, and bounds what a bad last write can have held.
type Note struct {
	// As of the latest view, or the first operation.
	Members []isis.ProcessID
	Ops     uint64
	Used    bool
	Root    uint64 // outlasts mending
	LastOp  int64
	History uint64
	Stamp   Stamp // the highest of that history that was ever written here
	// Backups are other copies of that view that have all that this one has answered, or ever will in that view. It is
	// empty with seats.
	Backups []Copy

	// Promised is the highest term that this copy has let a leader use.
	Promised Term

	// Seen are copies that may have a history, while this one has none. It does not found the group without them.
	Seen []Copy
	// Past says that they are known to have had operations.
	Past bool
	// Had is how many operations this copy is known to have had before it was damaged.
	Had uint64

	// Spent are copies that an operator declared lost, and that this one has served since.
	Spent []string

	// Twin says that another directory with this ID was found running.
	Twin bool

	// Versions is package schema's.
	Versions []byte `cbor:",omitempty"`
}

// ParseNote gives the zero Note for no bytes.
func ParseNote(b []byte) (n Note, err error) {
	if len(b) > 0 && record.Decode(b, &n) != nil {
		return n, ErrUnknownFormat
	}
	return n, nil
}

// Encode is the inverse of ParseNote.
func (n Note) Encode() []byte { return record.Append(nil, &n) }

// Mended is the note with which a damaged copy starts again, empty and under a new ID, to join the members.
func (n Note) Mended(group string, members []isis.ProcessID) Note {
	return Note{
		Seen: union(n.Seen, CopiesAmong(group, n.Members), CopiesAmong(group, members)),
		Past: n.Past || n.Used, Root: n.Root, LastOp: n.LastOp, Had: max(n.Had, n.Ops), Spent: n.Spent,
	}
}

// Yielded is the note with which a copy starts again whose unused history has given way to the elder's.
func Yielded(elder Copy) Note { return Note{Seen: []Copy{elder}, Past: true} }

// Note returns the latest, which may not be on disk yet.
func (l *Log) Note() Note { return l.note }

// Saw notes that the group has these members. So a joiner whose donors all fail does not found it afresh.
func (l *Log) Saw(members []isis.ProcessID) {
	seen := without(union(l.note.Seen, CopiesAmong(l.Group, members)), func(id string) bool { return id == l.Copy })
	if !l.last.Used && len(seen) > len(l.note.Seen) {
		l.note.Seen = seen
		l.writeNote()
	}
}

// Unspent returns the copies that are declared lost, and for which that has yet to count.
func (n Note) Unspent(declared []string) []string {
	return slices.DeleteFunc(slices.Clone(declared), func(id string) bool { return slices.Contains(n.Spent, id) })
}

// Spend records that declaring these copies lost has had its effect.
func (l *Log) Spend(declared []string) {
	l.note.Spent = declared
	l.writeNote()
}

// KeepSpent forgets the copies that are no longer declared lost, so that they can be again.
func (l *Log) KeepSpent(declared []string) {
	kept := slices.DeleteFunc(slices.Clone(l.note.Spent), func(id string) bool { return !slices.Contains(declared, id) })
	if len(kept) < len(l.note.Spent) {
		l.Spend(kept)
	}
}

// SetTwin records, or withdraws, that this directory is a stale likeness of another.
func (l *Log) SetTwin(twin bool) {
	l.note.Twin = twin
	l.writeNote()
}

// SetVersions replaces [Note.Versions].
func (l *Log) SetVersions(encoded []byte) {
	l.note.Versions = encoded
	l.writeNote()
}

// Forgot tells whether the log has fewer operations than it once had. It is for a journal that the first release may
// have rewritten, and so is not known by its length.
func (l *Log) Forgot() bool { return l.last.Ops < l.note.Ops }

func (l *Log) writeNote() {
	if l.Copy != "" {
		l.writes = append(l.writes, Write{Note: l.note.Encode()})
	}
}

// noteLast brings the note up to the last entry, which is a view or the first record of seats.
func (l *Log) noteLast() []byte {
	n, s := &l.note, &l.last
	if n.History != s.Seats.History || n.Stamp.compare(s.Place.Stamp) < 0 {
		n.History, n.Stamp = s.Seats.History, s.Place.Stamp
	}
	members := CopiesAmong(l.Group, s.Members)
	n.Backups = without(n.Backups, func(id string) bool { return s.Seated() || !has(members, id) })
	n.Members, n.Ops, n.LastOp = s.Members, s.Ops, l.LastOp
	if s.Used || !n.Past {
		n.Seen, n.Past, n.Had = nil, false, 0
	}
	return n.Encode()
}

// noteUse records which history this is, once an operation of it is stable. One that is not may yet be dropped.
func (l *Log) noteUse(stable Index) {
	if n, s := &l.note, &l.taken; l.usedAt != 0 && stable >= l.usedAt && (!n.Used || n.Root != s.Root) {
		n.Used, n.Root, n.Ops, n.LastOp = true, s.Root, max(n.Ops, s.Ops), l.LastOp
		l.writeNote()
	}
}
