package journal

import (
	"errors"
	"strings"
	"time"
)

const (
	minAhead = 64 << 10
	maxAhead = 1 << 20
)

// zeros are written ahead of the frames, because a sync is much quicker when the file has not grown.
var zeros [maxAhead]byte

// files is the journal and its mark on disk. One goroutine uses it at a time, and after an error only to close it.
type files struct {
	dir    Dir
	random func() uint64
	id     string
	group  string
	damage error // nothing but renew may write

	extent
	size int64 // of the journal file

	markFile File // nil until there is a mark
	mark     mark

	// What was found stays on disk until the first write, so that a restart before that finds the same.
	tornTail, rewritten bool
	staleMark           bool // the mark on disk is missing, or does not describe this file

	drafting bool // a draft has the name draftName
	scratch  [headerSize]byte
}

func splitIdentity(identity string) (id, group string) {
	id, group, _ = strings.Cut(identity, " ")
	return id, group
}

// touch comes before any change.
func (f *files) touch() error {
	if f.damage != nil {
		return f.damage
	}
	if f.staleMark {
		if err := f.writeMark(); err != nil {
			return err
		}
	}
	if f.rewritten = false; !f.tornTail {
		return nil
	}
	f.tornTail, f.size = false, f.end
	if err := f.file.Truncate(f.end); err != nil {
		return err
	}
	return f.file.Sync()
}

// write makes a batch durable: first its entries, then its note.
func (f *files) write(b *batch, now time.Time) error {
	if err := f.touch(); err != nil {
		return err
	}
	if b.tentative && !f.tentative {
		// The version is synced on its own, so that no crash leaves a control record in a file of version 1.
		f.tentative, f.staleMark = true, true
		if err := writeSynced(f.file, f.header(f.end), 0); err != nil {
			return err
		}
	}
	if b.last > b.after {
		f.mark.written = now.UnixNano()
	}
	if err := f.append(b); err != nil {
		return err
	}
	if b.noted {
		f.mark.note = b.note
	}
	if b.clearTorn {
		f.mark.torn = false
	}
	if b.noted || b.clearTorn || f.staleMark {
		return f.writeMark()
	}
	return nil
}

func (f *files) append(b *batch) error {
	offset := f.end
	framed := b.frame(&f.extent)
	if framed == nil {
		return nil
	}
	if _, err := f.file.WriteAt(framed, offset); err != nil {
		return err
	}
	if err := f.fillAhead(int64(len(framed))); err != nil {
		return err
	}
	if err := writeSynced(f.file, f.header(offset), 0); err != nil {
		return err
	}
	return f.writeReach()
}

// fillAhead writes more zeros the more entries there are, so that a busy file seldom grows and an idle one is small.
func (f *files) fillAhead(batchSize int64) error {
	if f.end <= f.size {
		return nil
	}
	ahead := min(max((f.end-f.start)/8, minAhead), maxAhead)
	if f.size = f.end; batchSize > ahead/2 { // such batches would use the zeros up at once
		return nil
	}
	f.size += ahead
	_, err := f.file.WriteAt(zeros[:ahead], f.end)
	return err
}

func (f *files) header(sealed int64) []byte {
	return header{f.tentative, f.salt, sealed}.append(f.scratch[:0])
}

// writeReach may be called only while the whole journal is synced. So may writeMark.
func (f *files) writeReach() error {
	_, err := f.markFile.WriteAt(reach{f.salt, f.end, f.mark.written}.append(f.scratch[:0]), 0)
	return err
}

func (f *files) writeMark() (err error) {
	f.mark.id, f.mark.salt, f.mark.end, f.mark.tentative = f.id, f.salt, f.end, f.tentative
	if f.staleMark = false; f.markFile != nil {
		return f.mark.writeTo(f.markFile, 0)
	}
	if f.markFile, err = f.dir.Create(markName); err != nil {
		return err
	}
	if err := f.mark.writeTo(f.markFile, 0); err != nil {
		return err
	}
	return f.dir.Sync()
}

// seal writes a last batch, and records that no torn tail follows, so that any later loss at the end shows as damage.
func (f *files) seal(b *batch, now time.Time) error {
	if !b.due() && (f.damage != nil || f.tornTail || f.rewritten) {
		return nil
	}
	return inTurn(
		func() error { return f.write(b, now) },
		func() error { return f.file.Truncate(f.end) },
		func() error { return writeSynced(f.file, f.header(f.end), 0) },
		func() error { return f.markFile.Sync() },
	)
}

func (f *files) closeMark() error {
	file := f.markFile
	if f.markFile = nil; file == nil {
		return nil
	}
	return file.Close()
}

func (f *files) close() error {
	f.file.release()
	_ = f.removeDraft() // or else the next open does
	return errors.Join(f.closeMark(), f.dir.Close())
}
