package journal

import (
	"context"
	"io"
)

const (
	// shortTail is few enough bytes for the writer to copy while appends wait.
	shortTail = 256 << 10
	// maxRounds ends the chase of a journal that grows as fast as it is copied.
	maxRounds = 32
)

// Compact puts the snapshot that write gives in the place of the entries up to index, which are committed. Appends go
// on meanwhile. If ctx ends, write fails, or a later entry gives ErrDamaged, the journal stays as it was.
func (j *Journal) Compact(ctx context.Context, index Index, write func(io.Writer) error) error {
	j.mu.Lock()
	err := j.queue.checkCompact(index, j.current.base)
	j.mu.Unlock()
	if err != nil {
		return err
	}
	d, err := j.NewDraft()
	if err != nil {
		return err
	}
	defer d.Discard()
	draft := d.draft
	draft.begin(index)
	return inTurn(
		func() error { return write(snapshotWriter{ctx, d}) },
		func() error { _, err := j.WaitFor(ctx, index); return err },
		func() error { return context.Cause(ctx) },
		func() error { return j.do(func() error { return j.files.admit(draft) }) },
		func() error { return j.chase(ctx, d) },
		func() error {
			return d.swap(func() (*sharedFile, error) { return j.files.compact(draft) }, j.extendPins)
		},
	)
}

// chase copies the later entries into the draft, in rounds, until few are left for the writer.
func (j *Journal) chase(ctx context.Context, d *Draft) error {
	pin := j.Pin() // in case the journal is closed meanwhile
	defer pin.Close()
	for round := range maxRounds {
		j.mu.Lock()
		journal := *j.current
		j.mu.Unlock()
		left := journal.end - max(d.draft.source.end, journal.start)
		if round > 0 && left <= shortTail || ctx.Err() != nil {
			break
		}
		if err := d.use(left, func() error {
			defer d.draft.sync() // use looks at the draft's error
			return d.draft.catchUp(journal)
		}); err != nil {
			return err
		}
	}
	return context.Cause(ctx)
}

// extendPins lets pins read on in a compacted file: entries that were queued may be written, or retracted, only there.
func (j *Journal) extendPins(next *extent) {
	for _, p := range j.pins {
		if p.onCurrent() && p.last > next.base {
			p.add(next)
		}
	}
}

// snapshotWriter stops a snapshot that is no longer wanted.
type snapshotWriter struct {
	ctx   context.Context
	draft *Draft
}

func (w snapshotWriter) Write(p []byte) (n int, err error) {
	for n < len(p) && err == nil {
		if w.ctx.Err() != nil {
			return n, context.Cause(w.ctx)
		}
		var written int
		written, err = w.draft.Write(p[n:min(len(p), n+draftPace)])
		n += written
	}
	return n, err
}
