package journal

import "github.com/isis-go/toolkit/internal/pulse"

// maxUnwritten is where WaitForRoom starts to wait.
const maxUnwritten = 32 << 20

// Append queues an entry, not empty, made of two parts. index follows the last. In a tentative journal it may also be
// that of an entry which is not committed: that one and the later ones are retracted, on disk together with this write.
func (j *Journal) Append(index Index, head, body []byte) {
	j.mu.Lock()
	defer j.mu.Unlock()
	j.append(index, head, body)
}

// AppendNoted is Append and SetNote in one step, so that Synced reaches the entry only once the note is durable.
func (j *Journal) AppendNoted(index Index, head, body, note []byte) {
	j.mu.Lock()
	defer j.mu.Unlock()
	j.queue.setNote(note)
	j.append(index, head, body)
}

func (j *Journal) append(index Index, head, body []byte) {
	retracts := index <= j.queue.next.last
	j.queue.append(index, head, body)
	j.measure()
	pulse.Nudge(j.wake)
	if retracts {
		j.changed.Fire() // a pin may be waiting for an entry that will not come
	}
}

// Tentative makes later entries count as committed only up to Commit. The next write records that for good, in a
// format that older programs refuse.
func (j *Journal) Tentative() {
	j.mu.Lock()
	defer j.mu.Unlock()
	j.queue.makeTentative()
}

// Commit says that the entries up to index will never be retracted. It is recorded with the next write.
func (j *Journal) Commit(index Index) {
	j.mu.Lock()
	defer j.mu.Unlock()
	j.queue.commit(index)
}

// SetNote queues a note for the mark, in the place of the last. It becomes durable after the entries queued before it,
// and before Synced reaches any entry that the writer has not yet taken.
func (j *Journal) SetNote(note []byte) {
	j.mu.Lock()
	defer j.mu.Unlock()
	j.queue.setNote(note)
	pulse.Nudge(j.wake)
}

// ClearTorn queues the end of Found.Torn, in the way of a note.
func (j *Journal) ClearTorn() {
	j.mu.Lock()
	defer j.mu.Unlock()
	j.queue.next.clearTorn = true
	pulse.Nudge(j.wake)
}

// Sizes gives the bytes of the snapshot and of the entries, as they will be once all is written.
func (j *Journal) Sizes() (snapshot, entries int64) {
	return j.snapshotSize.Load(), j.entriesSize.Load()
}

// Full reports whether WaitForRoom would wait.
func (j *Journal) Full() bool { return j.full.Load() }

// measure follows every change to the queue or the file.
func (j *Journal) measure() {
	queued := len(j.queue.next.data)
	j.entriesSize.Store(j.current.end - j.current.start + int64(j.taken+queued))
	if size := j.current.snapshot.length; size != j.snapshotSize.Load() {
		j.snapshotSize.Store(size)
	}
	if full := queued >= maxUnwritten; full != j.full.Load() {
		j.full.Store(full)
	}
}
