package journal

import (
	"cmp"
	"errors"
	"hash/crc32"
)

const (
	// draftChunk is how much a draft gathers for one write, and so about the size of its batches.
	draftChunk = 256 << 10
	// draftPace is how much a draft writes between syncs. The journal's own syncs may have to wait for that much.
	draftPace = 1 << 20
)

var (
	errEmptyEntry   = errors.New("a journal entry is empty")
	errLateSnapshot = errors.New("a draft's snapshot must come before its entries")
	errDraftOver    = errors.New("the draft was installed or discarded")
)

// draft is a journal file in the making: a snapshot, and then entries. It uses nothing but its own file, so one
// goroutine can write it while another writes the journal.
type draft struct {
	extent
	identity string
	pending  []byte // of the snapshot
	next     batch
	entered  bool // the snapshot is complete
	unsynced int
	source   extent // of the journal, as far as catchUp has copied it
	err      error  // the first from the disk
}

func newDraft(file File, identity string, s salt) *draft {
	start := int64(headerSize + 2*frameSize + len(identity))
	return &draft{extent: extent{file: share(file), salt: s, start: start, end: start}, identity: identity}
}

// Write adds to the snapshot.
func (d *draft) Write(p []byte) (n int, err error) {
	if d.entered {
		return 0, errLateSnapshot
	}
	for n < len(p) && d.err == nil {
		part := p[n:min(len(p), n+draftChunk-len(d.pending))]
		if d.pending, n = append(d.pending, part...), n+len(part); len(d.pending) == draftChunk {
			d.flushSnapshot()
		}
	}
	return n, d.err
}

func (d *draft) flushSnapshot() {
	d.put(d.pending, d.end)
	d.snapshot = frame{d.snapshot.length + int64(len(d.pending)), crc32.Update(d.snapshot.sum, castagnoli, d.pending)}
	d.end += int64(len(d.pending))
	d.start, d.pending = d.end, d.pending[:0]
}

func (d *draft) endSnapshot() {
	if !d.entered {
		d.flushSnapshot()
		d.entered, d.next.data, d.pending = true, d.pending, nil
	}
}

func (d *draft) append(entry []byte) error {
	if len(entry) == 0 {
		return errEmptyEntry
	}
	d.endSnapshot()
	if d.next.add(nil, entry); len(d.next.data) >= draftChunk {
		d.flush()
	}
	return d.err
}

func (d *draft) flush() {
	d.endSnapshot()
	offset := d.end
	d.put(d.next.frame(&d.extent), offset)
	d.next.data, d.next.after = d.next.data[:0], d.next.last
}

func (d *draft) put(b []byte, offset int64) {
	if d.err != nil || len(b) == 0 {
		return
	}
	_, d.err = d.file.WriteAt(b, offset)
	if d.unsynced += len(b); d.unsynced >= draftPace {
		d.sync()
	}
}

func (d *draft) sync() {
	if d.err == nil && d.unsynced > 0 {
		d.err, d.unsynced = d.file.Sync(), 0
	}
}

// begin numbers the snapshot of a draft that will catch up with the journal.
func (d *draft) begin(base Index) { d.base, d.next.after, d.next.last = base, base, base }

// number numbers a draft that has all its entries.
func (d *draft) number(base, committed Index, tentative bool) {
	d.flush()
	d.base = base
	d.next.after, d.next.last = d.last(), d.last()
	d.commit(committed, tentative)
}

// commit says which of the entries, those that will yet be added too, are committed.
func (d *draft) commit(index Index, tentative bool) {
	d.tentative, d.next.tentative, d.next.committed = tentative, tentative, index
}

// catchUp copies what the journal has gained, or retracted, since the last call. The journal must hold d.base.
func (d *draft) catchUp(journal extent) error {
	kept := d.base
	if d.source.file != nil {
		kept = journal.agreesUpTo(&d.source)
	}
	d.source = journal
	d.next.retract(kept)
	d.commit(journal.base+Index(journal.committed), journal.tentative)
	err := journal.readEntries(kept, journal.last(), d.append)
	d.flush()
	return cmp.Or(d.err, err)
}

// finish makes the file a whole journal, sealed and synced.
func (d *draft) finish() error {
	d.flush()
	front := header{d.tentative, d.salt, d.end}.append(nil)
	front = append(d.salt.appendFrame(front, headerSize, frameOf([]byte(d.identity))), d.identity...)
	d.put(d.salt.appendFrame(front, int64(len(front)), d.snapshot), 0)
	d.sync()
	return d.err
}

// release ends the writer's use of the file, whether or not that became the journal.
func (d *draft) release() { d.file.release() }
