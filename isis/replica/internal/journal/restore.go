package journal

import (
	"errors"
	"io"
)

// restoring stands in the file of the copy's ID until a restore is complete. A directory with that file and no journal
// is damaged, in every release, so a crash cannot leave one that passes for empty.
const restoring = "a restore has begun\n"

// Restore gives a directory that has no files a new ID, a snapshot and a note. After an error it has no files again, or
// if the disk has failed, may be damaged. So may it after a crash.
func Restore(dir Dir, group string, snapshot io.Reader, note []byte, random func() uint64) error {
	f := &files{dir: dir, group: group, random: random}
	f.id = f.newID()
	f.mark = mark{reach: reach{salt: f.newSalt()}, id: f.id, note: note}
	var d *draft
	err := inTurn(
		func() error { return writeFile(dir, copyName, []byte(restoring)) },
		dir.Sync,
		func() (err error) { d, err = f.newDraft(f.mark.salt); return err },
		func() error { _, err := io.Copy(d, snapshot); return err },
		func() error { return d.finish() },
		func() error { f.salt, f.end = d.salt, d.end; return f.writeMark() },
		func() error { return f.rename(d) },
		f.writeID,
	)
	if d != nil {
		d.release()
	}
	if err = errors.Join(err, f.closeMark()); err != nil {
		return errors.Join(err, undoRestore(dir))
	}
	return nil
}

func undoRestore(dir Dir) error {
	remove := func(name string) func() error { return func() error { return unlessMissing(dir.Remove(name)) } }
	return inTurn(remove(journalName), remove(draftName), remove(markName), dir.Sync, remove(copyName), dir.Sync)
}
