package journal

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strings"
	"time"
)

// Found is what a directory held when it was opened.
type Found struct {
	// Damage matches ErrDamaged. The directory is then held and unchanged, and only ID, Renew and Close may be used.
	Damage error
	// Torn means that bad bytes followed the last intact frame, now or at any time since ClearTorn. They may have been
	// a write that was never synced, or one that was synced and then damaged.
	Torn bool
	// Rewritten means that a journal of version 1 is not the file that the mark describes. A program that knows no
	// mark may have compacted it, or it may be an old one of that program's, put back. It is reported until the
	// first write.
	Rewritten bool
	// Tentative means that entries count as committed only up to Commit.
	Tentative bool
	// Note is the latest durable note, even beside Damage if it can be read.
	Note            []byte
	Last, Committed Index
	// Written is when an entry was last written, or zero if that is not known.
	Written time.Time
}

// evidence is what the small files say about the journal.
type evidence struct {
	used   bool   // there must be a journal
	unmade bool   // a restore has begun, and not ended
	copyID string // empty if it cannot be read
	marked bool   // the mark has an intact slot
	mark   mark
	slot   slot
	latest reach
}

func gather(dir Dir) (e evidence, err error) {
	var contents [2][]byte
	for i, name := range []string{copyName, markName} {
		if contents[i], err = readFile(dir, name); err == nil {
			e.used = true
		} else if !errors.Is(err, fs.ErrNotExist) {
			return e, err
		}
	}
	if id := strings.TrimSpace(string(contents[0])); isID(id) {
		e.copyID = id
	}
	e.unmade = string(contents[0]) == restoring
	e.mark, e.slot, e.marked = parseMark(contents[1])
	e.latest = parseReach(contents[1])
	return e, nil
}

func (e *evidence) missing() error {
	if e.unmade {
		return damaged("a restore into it was interrupted (to try again, empty it first)")
	}
	return damaged("the journal is missing")
}

// reached is how far a file is known to have been synced.
func (e *evidence) reached(s salt) (end int64) {
	for _, r := range []reach{e.mark.reach, e.latest} {
		if r.salt == s {
			end = max(end, r.end)
		}
	}
	return end
}

// judge holds a journal that is sound in itself against the mark.
func (e *evidence) judge(s *scanned, vouched []string) (rewritten bool, damage error) {
	id, _ := splitIdentity(s.identity)
	switch reached := e.reached(s.salt); {
	case s.end < reached:
		return false, damaged("the journal ends at byte %d, and was synced up to byte %d", s.end, reached)
	case !e.marked && s.tentative && !slices.Contains(vouched, id):
		return false, damaged("the journal's mark is missing or corrupt, so it may be out of date (if no better copy is "+
			"left, Lost(%q) opens it as it is)", id)
	case !e.marked:
		return false, nil
	case e.mark.id != id:
		return false, damaged("the journal is of copy %s, and its mark is of copy %s", id, e.mark.id)
	case s.salt == e.mark.salt && e.mark.next != 0 && e.latest.salt == e.mark.next:
		return false, damaged("the journal is a file that had been replaced")
	case s.salt == e.mark.salt, s.salt == e.mark.next:
		return false, nil
	case s.tentative, e.mark.tentative, s.salt.signed():
		return false, damaged("the journal is not the file that its mark describes")
	}
	return true, nil
}

// load reads the journal, or starts one in a directory that never had any.
func (f *files) load(vouched []string) (Found, error) {
	e, err := gather(f.dir)
	if err != nil {
		return Found{}, err
	}
	var s scanned
	switch file, openErr := f.dir.Open(journalName); {
	case openErr == nil:
		f.file = share(file)
		s, err = scan(f.file)
	case !errors.Is(openErr, fs.ErrNotExist):
		return Found{}, openErr
	case e.used:
		err = e.missing()
	default:
		f.id, f.staleMark = f.newID(), true
		return Found{}, f.create(f.newSalt())
	}
	id, group := splitIdentity(s.identity)
	if s.identity != "" && group != f.group {
		return Found{}, fmt.Errorf("%w: it belongs to group %q; give each group a directory of its own",
			ErrIncompatible, group)
	}
	if err == nil {
		f.rewritten, err = e.judge(&s, vouched)
	}
	// If they differ it is damaged, and goes by the ID that its note belongs to.
	f.id, f.mark = cmp.Or(e.mark.id, id, e.copyID, f.newID()), e.mark
	f.mark.written = max(e.mark.written, e.latest.written)
	found := Found{Note: bytes.Clone(e.mark.note), Written: f.mark.time()}
	if errors.Is(err, ErrDamaged) {
		f.damage, found.Damage = err, err
		return found, nil
	} else if err != nil {
		return Found{}, err
	}

	f.extent, f.size, f.tornTail = s.extent, s.size, s.tornTail
	f.mark.torn, f.mark.next = e.mark.torn || s.tornTail, 0
	f.staleMark = !e.marked || e.mark.salt != s.salt || e.mark.tentative != s.tentative || e.mark.torn != f.mark.torn
	found.Torn, found.Rewritten, found.Tentative = f.mark.torn, f.rewritten, f.tentative
	found.Last, found.Committed = Index(f.live), Index(f.committed)
	return found, f.secure(&e, s.sealed)
}

// secure makes what was read durable. After a crash some of it may be only in the system's cache, and after a failed
// sync the system no longer means to write that, so it is written again.
func (f *files) secure(e *evidence, sealed int64) (err error) {
	if err := inTurn(
		func() error { return unlessMissing(f.dir.Remove(draftName)) },
		func() error { return writeAgain(f.file, 0, headerSize) },
		func() error { return writeAgain(f.file, max(sealed, e.reached(f.salt)), f.end) },
		f.file.Sync,
		f.dir.Sync,
	); err != nil {
		return err
	}
	if e.copyID != f.id {
		if err := f.writeID(); err != nil {
			return err
		}
	}
	if !e.marked {
		return nil
	}
	if f.markFile, err = f.dir.Open(markName); err != nil {
		return err
	}
	// The slot that was read goes first: a torn write of the same bytes harms nothing.
	if err := e.mark.writeTo(f.markFile, e.slot); err != nil || f.tornTail || f.rewritten {
		return err
	}
	return f.writeReach()
}

func writeAgain(file File, from, to int64) error {
	buffer := make([]byte, min(readSize, to-from))
	for ; from < to; from += readSize {
		b := buffer[:min(readSize, to-from)]
		if n, err := file.ReadAt(b, from); n < len(b) {
			return err
		}
		if _, err := file.WriteAt(b, from); err != nil {
			return err
		}
	}
	return nil
}
