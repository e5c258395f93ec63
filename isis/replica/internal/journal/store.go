package journal

import (
	"cmp"
	"errors"
	"io"
	"time"
)

// Store is a journal with no goroutine, lock or clock: it writes only when told to, and does the same every time. Its
// methods mean what Journal's do. Its first error from the disk is final.
type Store struct {
	queue queue
	files files
	err   error
}

// OpenStore takes over a directory, and closes it if there is an error. IDs and salts are drawn from random.
// A journal that has lost only its mark is not damaged if its ID is among those vouched for.
func OpenStore(dir Dir, group string, random func() uint64, vouched ...string) (*Store, Found, error) {
	s := &Store{files: files{dir: dir, group: group, random: random}}
	found, err := s.files.load(vouched)
	if err != nil {
		return nil, Found{}, errors.Join(err, s.files.close())
	}
	s.queue.restart(&s.files.extent)
	return s, found, nil
}

// ID names this copy until it is renewed.
func (s *Store) ID() string { return s.files.id }

// Append queues an entry made of two parts.
func (s *Store) Append(index Index, head, body []byte) { s.queue.append(index, head, body) }

// Tentative makes later entries count as committed only up to Commit.
func (s *Store) Tentative() { s.queue.makeTentative() }

// Commit is recorded with the next batch.
func (s *Store) Commit(index Index) { s.queue.commit(index) }

// SetNote queues a note.
func (s *Store) SetNote(note []byte) { s.queue.setNote(note) }

// ClearTorn queues the end of Found.Torn.
func (s *Store) ClearTorn() { s.queue.next.clearTorn = true }

// Synced is the last entry that is durable and not retracted.
func (s *Store) Synced() Index { return s.queue.synced }

// Due reports whether Flush has anything to write.
func (s *Store) Due() bool { return s.queue.next.due() }

// Flush writes all that is queued as one batch.
func (s *Store) Flush(now time.Time) error {
	if s.err == nil && s.Due() {
		b := s.queue.take()
		if s.err = s.files.write(&b, now); s.err == nil {
			s.queue.written(&b)
		}
	}
	return s.err
}

// Base is the index of the snapshot.
func (s *Store) Base() Index { return s.files.base }

// Snapshot gives a reader that lasts until the file is replaced.
func (s *Store) Snapshot() (r io.Reader, size int64) { return s.files.readSnapshot() }

// Entries reads entries that have been flushed.
func (s *Store) Entries(after, upTo Index, each func(entry []byte) error) error {
	return s.files.readEntries(after, upTo, each)
}

// Compact flushes, and puts a snapshot in the place of the entries up to index. write may queue and flush more.
func (s *Store) Compact(index Index, write func(io.Writer) error, now time.Time) error {
	if err := s.queue.checkCompact(index, s.files.base); err != nil {
		return err
	}
	return s.replace(now, func(d *draft) error {
		d.begin(index)
		if s.err = s.files.admit(d); s.err != nil {
			return s.err
		}
		return write(d)
	}, s.files.compact)
}

// Install flushes, and replaces the journal with a state from another copy.
func (s *Store) Install(base, committed Index, tentative bool, snapshot []byte, entries [][]byte, now time.Time) error {
	if err := s.queue.checkInstall(base); err != nil {
		return err
	}
	err := s.replace(now, func(d *draft) error {
		_, err := d.Write(snapshot)
		for _, entry := range entries {
			err = cmp.Or(err, d.append(entry))
		}
		d.number(base, committed, tentative)
		return err
	}, func(d *draft) (*sharedFile, error) { return s.files.install(d, now) })
	if err == nil {
		s.queue.restart(&s.files.extent)
	}
	return err
}

func (s *Store) replace(now time.Time, fill func(*draft) error, swap func(*draft) (*sharedFile, error)) error {
	if err := s.Flush(now); err != nil {
		return err
	}
	var d *draft
	if d, s.err = s.files.newDraft(s.files.newSalt()); s.err != nil {
		return s.err
	}
	defer d.release()
	err := fill(d)
	if s.err = cmp.Or(s.err, d.err); s.err != nil {
		return s.err
	}
	if err != nil {
		s.err = s.files.drop(d)
		return cmp.Or(s.err, err)
	}
	var old *sharedFile
	if old, s.err = swap(d); s.err == nil {
		old.release()
		s.err = s.files.touch()
	}
	return s.err
}

// Renew sets the files aside, and starts an empty journal with a new ID and a note.
func (s *Store) Renew(note []byte) error {
	if s.err == nil {
		s.err, s.queue = s.files.renew(note), queue{}
	}
	return s.err
}

// Close writes what is queued, seals the journal and releases the directory.
func (s *Store) Close(now time.Time) error {
	if s.err == nil {
		b := s.queue.take()
		s.err = s.files.seal(&b, now)
	}
	err := errors.Join(s.err, s.files.close())
	s.err = cmp.Or(s.err, errClosed)
	return err
}
