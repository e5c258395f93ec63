package journal

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
)

// ErrNoJournal means that a directory has none of a replica's files.
var ErrNoJournal = errors.New("it has none of a replica's files")

// Examination is what can be read of a directory. Beside damage, the rest is as much as came before it.
type Examination struct {
	Found
	ID, Group string
	// Changing means that a replica wrote to the directory while it was read.
	Changing bool
	// BadSnapshot means that the snapshot is all there, and fails its checksum.
	BadSnapshot               bool
	Applying                  string
	SetAside                  []string // the files of earlier renewals
	SnapshotSize, EntriesSize int64

	dir  readOnlyDir
	mark []byte
	file scanned
}

// Examine reads a directory without its lock, and changes nothing. The caller closes the result.
func Examine(path string) (*Examination, error) {
	root, err := os.OpenRoot(path)
	if err != nil {
		return nil, err
	}
	// A replica's writes can look like damage, but not like the same damage twice, with the same mark.
	const tries = 8
	var last *Examination
	for try := 1; ; try++ {
		x := &Examination{dir: readOnlyDir{root: root}}
		if err := x.read(); err != nil {
			return nil, errors.Join(err, x.Close())
		}
		if x.Damage == nil || try == tries ||
			last != nil && last.Damage.Error() == x.Damage.Error() && bytes.Equal(last.mark, x.mark) {
			return x, nil
		}
		x.file.file.release()
		last = x
	}
}

func (x *Examination) read() error {
	x.mark, _ = readFile(x.dir, markName) // gather reports an error
	e, err := gather(x.dir)
	if err != nil {
		return err
	}
	s := &x.file
	switch file, openErr := x.dir.Open(journalName); {
	case openErr == nil:
		*s, err = scan(share(file))
	case !errors.Is(openErr, fs.ErrNotExist):
		return openErr
	default:
		err = e.missing()
	}
	if s.salt == 0 && !e.marked && e.copyID == "" && !e.unmade && errors.Is(err, ErrDamaged) {
		return ErrNoJournal
	}
	later, _ := readFile(x.dir, markName)
	if x.Changing = !bytes.Equal(later, x.mark); x.Changing && s.tornTail {
		s.tornTail, err = false, nil // those bytes were being written; judge finds if any are lacking that were synced
	}
	if err == nil {
		x.Rewritten, err = e.judge(s, nil)
	}
	if err != nil && !errors.Is(err, ErrDamaged) {
		return err
	}
	if s.start == 0 && s.snapshot.length > 0 {
		x.readPastSnapshot()
	}
	id, group := splitIdentity(s.identity)
	x.ID, x.Group, x.Damage = cmp.Or(e.mark.id, id, e.copyID), group, err
	x.Note, x.Written = e.mark.note, reach{written: max(e.mark.written, e.latest.written)}.time()
	x.Torn, x.Tentative, x.Last, x.Committed = e.mark.torn || s.tornTail, s.tentative, Index(s.live), Index(s.committed)
	x.SnapshotSize, x.EntriesSize = s.snapshot.length, s.end-s.start
	return x.readOthers()
}

func (x *Examination) readPastSnapshot() {
	s := &x.file
	s.start = int64(headerSize+2*frameSize+len(s.identity)) + s.snapshot.length
	s.end, x.BadSnapshot = s.start, true
	_ = s.scanBatches(s.frames(s.start, s.size)) // the first damage is reported
}

func (x *Examination) readOthers() (err error) {
	if file, err := x.dir.Open(TraceName); err == nil {
		x.Applying = readTrace(file)
	}
	x.SetAside, err = fs.Glob(x.dir.root.FS(), "*.damaged.*")
	return err
}

// Snapshot may be read more than once. A bad one is given as it is.
func (x *Examination) Snapshot() io.Reader {
	s := &x.file
	if x.BadSnapshot || x.SnapshotSize == 0 {
		return io.NewSectionReader(s.file, s.start-x.SnapshotSize, x.SnapshotSize)
	}
	r, _ := s.readSnapshot()
	return r
}

// Entries gives each that can be read, valid only during the call.
func (x *Examination) Entries(each func(entry []byte) error) error {
	return x.file.readEntries(0, x.Last, each)
}

// Explain replaces an error in reading if the cause is a running replica, which frees the file that it has replaced.
func (x *Examination) Explain(err error) error {
	if !errors.Is(err, ErrDamaged) || x.Damage != nil {
		return err
	}
	if e, _ := gather(x.dir); e.marked && e.mark.salt != x.file.salt {
		return fmt.Errorf("the replica of group %q took a new snapshot meanwhile; try again, or take a backup", x.Group)
	}
	return err
}

// Close ends the readers too.
func (x *Examination) Close() error {
	x.file.file.release()
	return x.dir.root.Close()
}

// readOnlyDir has only Open.
type readOnlyDir struct {
	Dir
	root *os.Root
}

func (d readOnlyDir) Open(name string) (File, error) {
	if info, err := d.root.Stat(name); err == nil && !info.Mode().IsRegular() { // a pipe would never open
		return nil, fs.ErrNotExist
	}
	f, err := d.root.Open(name)
	if err != nil {
		return nil, err
	}
	return systemFile{File: f}, nil
}
