package journal

import (
	"bytes"
	"fmt"

	"github.com/isis-go/toolkit/internal/invariant"
)

const (
	// batchRoom is left in front of a batch's entries, so that its frame is written from where it lies.
	batchRoom = frameSize + controlSize
	// maxSpare bounds the memory that is kept from one batch for the next.
	maxSpare = 4 << 20
)

// batch is what one sync of the journal makes durable, and what the mark must say after it.
type batch struct {
	data        []byte // empty, or batchRoom and then the entries
	after, last Index  // the entries lie above the one and up to the other
	committed   Index  // may be above last; means nothing unless tentative
	tentative   bool

	note             []byte
	noted, clearTorn bool
}

// due reports whether the batch is worth a sync.
func (b *batch) due() bool { return b.last > b.after || b.noted || b.clearTorn }

func (b *batch) add(head, body []byte) {
	if len(b.data) == 0 {
		b.data = append(b.data, zeros[:batchRoom]...)
	}
	b.data = appendEntry(b.data, head, body)
	b.last++
}

// retract drops the entries above kept.
func (b *batch) retract(kept Index) {
	if b.last = kept; kept <= b.after {
		b.data, b.after = b.data[:0], kept
		return
	}
	rest := b.data[batchRoom:]
	for range kept - b.after {
		_, rest, _ = cutEntry(rest)
	}
	b.data = b.data[:len(b.data)-len(rest)]
}

// frame lays the batch out for the end of a file, and accounts for it there. It returns nothing if there is no news.
func (b *batch) frame(e *extent) []byte {
	c := control{kept: count(b.after - e.base), committed: count(b.last - e.base)}
	if b.tentative {
		c.committed = count(min(max(b.committed, e.base), b.last) - e.base)
	}
	if b.last == b.after {
		if c == (control{e.live, e.committed}) {
			return nil
		}
		b.data = append(b.data[:0], zeros[:batchRoom]...)
	}
	framed := b.data[controlSize:]
	if b.tentative {
		framed = b.data
		c.append(framed[:frameSize])
	}
	e.salt.appendFrame(framed[:0], e.end, frameOf(framed[frameSize:]))
	e.add(c, count(b.last-b.after), int64(len(framed)))
	return framed
}

// queue gathers the next batch while the one before is written. It does no I/O.
type queue struct {
	next   batch
	spare  []byte // a written batch's memory
	synced Index
}

// restart follows a file that has nothing to do with the entries so far. A queued note stays.
func (q *queue) restart(e *extent) {
	b := &q.next
	b.data, b.after, b.last, q.synced = b.data[:0], e.last(), e.last(), e.last()
	b.committed, b.tentative = e.base+Index(e.committed), e.tentative
}

func (q *queue) append(index Index, head, body []byte) {
	b := &q.next
	invariant.Check(len(head)+len(body) > 0, "a journal entry is empty")
	if index != b.last+1 {
		invariant.Check(index <= b.last, "a journal entry skips an index")
		invariant.Check(b.tentative && index > b.committed, "a committed journal entry is retracted")
		b.retract(index - 1)
		q.synced = min(q.synced, index-1)
	}
	b.add(head, body)
}

func (q *queue) makeTentative() {
	if b := &q.next; !b.tentative {
		b.tentative, b.committed = true, max(b.committed, b.last)
	}
}

func (q *queue) commit(index Index)  { q.next.committed = max(q.next.committed, index) }
func (q *queue) setNote(note []byte) { q.next.note, q.next.noted = bytes.Clone(note), true }

func (q *queue) take() batch {
	b := q.next
	q.next = batch{data: q.spare[:0], after: b.last, last: b.last, committed: b.committed, tentative: b.tentative}
	q.spare = nil
	return b
}

// written takes back a batch that is now durable.
func (q *queue) written(b *batch) {
	q.synced = q.next.after // which is b.last, less what was retracted meanwhile
	if cap(b.data) <= maxSpare {
		q.spare = b.data
	}
}

func (q *queue) checkCompact(index, base Index) error {
	if index < base || index > q.next.last || q.next.tentative && index > q.next.committed {
		return fmt.Errorf("the journal cannot be compacted at %d, which is not a committed entry of it", index)
	}
	return nil
}

func (q *queue) checkInstall(base Index) error {
	if base < q.next.last {
		return fmt.Errorf("a snapshot cannot be numbered %d in a journal that has reached %d", base, q.next.last)
	}
	return nil
}
