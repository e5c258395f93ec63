package journal

import (
	"context"
	"io"
	"slices"
)

// Pin keeps a journal's snapshot and entries readable, though the file be replaced or the journal closed.
type Pin struct {
	journal *Journal
	first   extent
	last    Index // that was queued

	// The pinned file, and those of its compacted successors that hold entries up to last. Under journal.mu.
	extents []*extent
}

// Pin does no I/O. The caller must close it.
func (j *Journal) Pin() *Pin {
	j.mu.Lock()
	defer j.mu.Unlock()
	p := &Pin{journal: j, first: *j.current, last: j.queue.next.last}
	p.add(j.current)
	j.pins = append(j.pins, p)
	return p
}

func (p *Pin) add(e *extent) {
	e.file.hold()
	p.extents = append(p.extents, e)
}

func (p *Pin) onCurrent() bool { return slices.Contains(p.extents, p.journal.current) }

// Base is the index of the snapshot.
func (p *Pin) Base() Index { return p.first.base }

// Snapshot is empty in a new journal. If it is corrupt, the reader gives ErrDamaged in place of its last bytes.
func (p *Pin) Snapshot() (r io.Reader, size int64) { return p.first.readSnapshot() }

// Entries waits until upTo, which was queued before Pin, is written. It then gives each entry above after and up to
// upTo, valid only during the call. Where one has been retracted it gives its replacement, and fails if there is none.
func (p *Pin) Entries(ctx context.Context, after, upTo Index, each func(entry []byte) error) error {
	j := p.journal
	var extents []extent
	err := j.wait(ctx, func() bool {
		if p.onCurrent() && j.queue.synced < upTo && upTo <= j.queue.next.last {
			return false
		}
		for _, e := range p.extents {
			extents = append(extents, *e)
		}
		if p.onCurrent() { // the file may still hold entries that the queue has retracted
			e := &extents[len(extents)-1]
			e.live = count(j.queue.synced - e.base)
		}
		return true
	})
	if err != nil {
		return err
	}
	if len(extents) == 0 {
		return errClosed
	}
	for i := range extents {
		stop := upTo
		if i+1 < len(extents) {
			stop = min(stop, extents[i+1].base)
		}
		if err := extents[i].readEntries(after, stop, func(entry []byte) error {
			if ctx.Err() != nil {
				return context.Cause(ctx)
			}
			return each(entry)
		}); err != nil {
			return err
		}
		after = max(after, stop)
	}
	return nil
}

// Close may be called more than once.
func (p *Pin) Close() {
	j := p.journal
	j.mu.Lock()
	extents := p.extents
	p.extents, j.pins = nil, slices.DeleteFunc(j.pins, func(other *Pin) bool { return other == p })
	files := make([]*sharedFile, len(extents))
	for i, e := range extents {
		files[i] = e.file
	}
	j.mu.Unlock()
	for _, file := range files {
		file.release()
	}
}
