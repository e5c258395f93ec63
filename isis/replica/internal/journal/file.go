package journal

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	mathrand "math/rand/v2"
	"strings"
)

const (
	lockName    = "lock"
	journalName = "journal"
	draftName   = "journal.new"
	// The copy's ID, for people. It also shows that there must be a journal.
	markerName = "copy"
)

// zeros are written ahead of the frames, because a sync is much quicker when the file has not grown.
var zeros [64 << 10]byte

// file is the journal on disk. One goroutine uses it at a time.
type file struct {
	dir      Dir
	identity string // the copy's ID, a space, and the group
	out      File
	salt     salt
	end      int64 // of the frames
	size     int64 // zeros lie between
}

func (f *file) copyID() string {
	id, _, _ := strings.Cut(f.identity, " ")
	return id
}

// load reads the journal, or starts one in a directory that never had any. It changes nothing unless all is well.
func (f *file) load(group string) (Contents, error) {
	_, err := f.dir.Read(markerName)
	used := err == nil
	if !used && !errors.Is(err, fs.ErrNotExist) {
		return Contents{}, err
	}
	var c Contents
	switch data, readErr := f.dir.Read(journalName); {
	case readErr == nil:
		c, err = f.resume(data, group)
	case !errors.Is(readErr, fs.ErrNotExist):
		err = readErr
	case used:
		err = damaged("the journal is missing")
	default:
		f.identity = strings.ToLower(rand.Text()[:12]) + " " + group
		err = f.replace(nil)
	}
	if err == nil && !used {
		err = errors.Join(f.write(markerName, []byte(f.copyID()+"\n")), f.dir.Sync())
	}
	return c, err
}

func (f *file) resume(data []byte, group string) (Contents, error) {
	c, err := parse(data)
	if err != nil {
		return c, err
	}
	f.identity, f.salt, f.end, f.size = string(c.identity), c.salt, c.end, c.end
	if _, owner, _ := strings.Cut(f.identity, " "); owner != group {
		return c, fmt.Errorf("%w: it belongs to group %q; give each group a directory of its own", ErrIncompatible, owner)
	}
	if err := f.dir.Remove(draftName); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return c, err
	}
	if f.out, err = f.dir.Open(journalName); err != nil {
		return c, err
	}
	// After a crash of the process alone, some of what was read may be only in the system's cache.
	return c, errors.Join(f.out.Truncate(f.end), f.out.Sync(), f.dir.Sync())
}

// write makes a synced file of the parts.
func (f *file) write(name string, parts ...[]byte) (err error) {
	out, err := f.dir.Open(name)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, out.Close()) }()
	var end int64
	for _, part := range parts {
		if _, err := out.WriteAt(part, end); err != nil {
			return err
		}
		end += int64(len(part))
	}
	return errors.Join(out.Truncate(end), out.Sync())
}

// replace swaps in, atomically, a journal that holds just a snapshot.
func (f *file) replace(snapshot []byte) (err error) {
	if err := f.closeOut(); err != nil {
		return err
	}
	f.salt = salt(mathrand.Uint64())
	f.end = int64(headerSize + 2*frameSize + len(f.identity) + len(snapshot))
	f.size = f.end
	front := append(f.salt.appendFrame(f.salt.header(f.end), headerSize, []byte(f.identity)), f.identity...)
	if err := f.write(draftName, f.salt.appendFrame(front, int64(len(front)), snapshot), snapshot); err != nil {
		return errors.Join(err, f.dir.Remove(draftName))
	}
	if err := f.dir.Rename(draftName, journalName); err != nil {
		return err
	}
	if f.out, err = f.dir.Open(journalName); err != nil {
		return err
	}
	return f.dir.Sync()
}

// append syncs a batch, which begins with room for its frame.
func (f *file) append(batch []byte) error {
	f.salt.appendFrame(batch[:0], f.end, batch[frameSize:])
	if _, err := f.out.WriteAt(batch, f.end); err != nil {
		return err
	}
	if f.end += int64(len(batch)); f.end > f.size {
		if _, err := f.out.WriteAt(zeros[:], f.end); err != nil {
			return err
		}
		f.size = f.end + int64(len(zeros))
	}
	return f.out.Sync()
}

// seal records that the journal has no torn tail, so that any later loss at its end shows as damage.
func (f *file) seal() error {
	if _, err := f.out.WriteAt(f.salt.header(f.end), 0); err != nil {
		return err
	}
	return errors.Join(f.out.Truncate(f.end), f.out.Sync())
}

func (f *file) closeOut() error {
	out := f.out
	if f.out = nil; out == nil {
		return nil
	}
	return out.Close()
}

func (f *file) close() error { return errors.Join(f.closeOut(), f.dir.Close()) }
