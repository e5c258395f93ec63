package journal

import (
	"errors"
	"time"
)

var errSecondDraft = errors.New("the journal has a draft already")

// Draft is a journal in the making, for one goroutine. It must be installed or discarded.
type Draft struct {
	journal *Journal
	draft   *draft // nil once it is over
	dog     *watchdog
}

// NewDraft begins a journal for a state from another copy. Neither Compact nor Append may run until it is over.
func (j *Journal) NewDraft() (*Draft, error) {
	if !j.setDrafting(true) {
		return nil, errSecondDraft
	}
	d := &Draft{journal: j, dog: newWatchdog(j.fail)}
	if err := j.do(func() (err error) { d.draft, err = j.files.newDraft(j.files.newSalt()); return err }); err != nil {
		j.setDrafting(false)
		return nil, err
	}
	return d, nil
}

func (j *Journal) setDrafting(drafting bool) (changed bool) {
	j.mu.Lock()
	defer j.mu.Unlock()
	changed, j.drafting = j.drafting != drafting, drafting
	return changed
}

// Write adds to the snapshot.
func (d *Draft) Write(p []byte) (n int, err error) {
	err = d.use(int64(len(p)), func() (err error) { n, err = d.draft.Write(p); return err })
	return n, err
}

// Append adds an entry, which ends the snapshot.
func (d *Draft) Append(entry []byte) error {
	return d.use(int64(len(entry)), func() error { return d.draft.append(entry) })
}

// use writes about size bytes on the caller's goroutine. An error from the disk fails the journal.
func (d *Draft) use(size int64, write func() error) error {
	if d.draft == nil {
		return errDraftOver
	}
	if err := d.journal.over(); err != nil {
		return err
	}
	d.dog.start(size)
	err := write()
	d.dog.stop()
	if failure := d.draft.err; failure != nil {
		return d.journal.do(func() error { return failure })
	}
	return err
}

// Install durably replaces the journal. The snapshot is numbered base, which is not below any index so far, and the
// entries follow. Unless tentative they are all committed. The note stays. The draft is over, even after an error.
func (d *Draft) Install(base, committed Index, tentative bool) error {
	defer d.Discard()
	j, draft := d.journal, d.draft
	j.mu.Lock()
	err := j.queue.checkInstall(base)
	j.mu.Unlock()
	if err != nil {
		return err
	}
	if err := d.use(0, func() error { draft.number(base, committed, tentative); draft.sync(); return nil }); err != nil {
		return err
	}
	return d.swap(
		func() (*sharedFile, error) { return j.files.install(draft, time.Now()) },
		j.queue.restart,
	)
}

// swap has the writer put the draft in the journal's place, and call adopt under the lock.
func (d *Draft) swap(swap func() (old *sharedFile, err error), adopt func(next *extent)) error {
	j := d.journal
	if err := j.do(func() error {
		old, err := swap()
		if err != nil {
			return err
		}
		j.update(func() {
			next := new(j.files.extent)
			adopt(next)
			j.current = next
		})
		old.release()
		return nil
	}); err != nil {
		return err
	}
	d.end()
	return j.do(j.files.touch)
}

// Discard drops the draft, unless it is over.
func (d *Draft) Discard() {
	if draft := d.draft; draft != nil {
		_ = d.journal.do(func() error { return d.journal.files.drop(draft) }) // a journal that is over removes it too
		d.end()
	}
}

func (d *Draft) end() {
	d.draft.release()
	d.draft = nil
	d.journal.setDrafting(false)
}
