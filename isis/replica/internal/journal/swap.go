package journal

import "time"

// A draft takes the journal's place in three steps, between which batches may be written. The mark admits the draft's
// salt beside the journal's; the draft is renamed; the mark forgets the old salt. So a crash leaves a file that the
// mark knows, and the old file cannot come back unnoticed.

func (f *files) newDraft(s salt) (*draft, error) {
	if f.damage != nil {
		return nil, f.damage
	}
	file, err := f.dir.Create(draftName)
	if err != nil {
		return nil, err
	}
	f.drafting = true
	return newDraft(file, f.id+" "+f.group, s), nil
}

// removeDraft takes the name from a draft, whose file is still open and so is not freed all at once.
func (f *files) removeDraft() error {
	if !f.drafting {
		return nil
	}
	f.drafting = false
	return f.dir.Remove(draftName)
}

// drop removes a draft, which its writer must then release.
func (f *files) drop(d *draft) error {
	err := f.removeDraft()
	d.file.nameless.Store(err == nil)
	return err
}

// admit is the first step. It starts a run, so that if this draft meets a bad frame, the next need not read that one.
func (f *files) admit(d *draft) error {
	f.mark.next, f.staleMark, f.parted = d.salt, true, true
	return f.touch()
}

// swap is the second step, and touch is the third. The caller must release the old file, if there is no error.
func (f *files) swap(d *draft) (old *sharedFile, err error) {
	if err := f.rename(d); err != nil {
		return nil, err
	}
	old = f.file
	old.nameless.Store(true)
	d.file.hold() // the draft's writer lets go of it either way
	f.extent, f.size, f.mark.next, f.staleMark = d.extent, d.end, 0, true
	if err := f.writeReach(); err != nil {
		old.release()
		return nil, err
	}
	return old, nil
}

func (f *files) rename(d *draft) error {
	if err := d.finish(); err != nil {
		return err
	}
	if err := f.dir.Rename(draftName, journalName); err != nil {
		return err
	}
	f.drafting = false
	return f.dir.Sync()
}

// compact swaps in an admitted draft of this journal, once it has the latest entries.
func (f *files) compact(d *draft) (old *sharedFile, err error) {
	if err := d.catchUp(f.extent); err != nil {
		return nil, err
	}
	return f.swap(d)
}

// install swaps in a draft from another copy.
func (f *files) install(d *draft, now time.Time) (old *sharedFile, err error) {
	if err := f.admit(d); err != nil {
		return nil, err
	}
	f.mark.written = now.UnixNano()
	return f.swap(d)
}
