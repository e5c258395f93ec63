package journal

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"hash/crc32"
)

// A journal file is a header and then frames: the identity, the snapshot, and a batch of entries for each sync. Zeros
// may follow.
//
//	header:  magic[8] version[4] salt[8] sealed[8] checksum[4]    laid out alike in every version
//	frame:   length[8] payload checksum[4] checksum[4] payload
//	batch:   [control] (uvarint length, entry)...
//	control: 0 kept[8] committed[8]                               version 2 only; no entry is empty
//
// The first sealed bytes of the file were synced. A frame is written only once the one before it is synced, so a crash
// can tear the last alone. A frame's own checksum covers the salt and its offset: no user's data and no stale block
// passes for one.
//
// A control record says how many of the file's entries the batch follows, which retracts the rest, and how many are
// committed once the batch is added. A batch without one commits them all.
const (
	magic            = "ISISREPL"
	plainVersion     = 1
	tentativeVersion = 2
	headerSize       = 32
	frameSize        = 16
	controlSize      = 17
)

var (
	castagnoli = crc32.MakeTable(crc32.Castagnoli)
	le         = binary.LittleEndian
)

func checksum(data []byte) uint32 { return crc32.Checksum(data, castagnoli) }

// salt tells one journal file from every other.
type salt uint64

// count is a number of entries since a file's snapshot. Files hold no Index, which lasts only until Close.
type count uint64

type header struct {
	tentative bool
	salt      salt
	sealed    int64
}

func (h header) append(b []byte) []byte {
	version := uint32(plainVersion)
	if h.tentative {
		version = tentativeVersion
	}
	start := len(b)
	b = le.AppendUint32(append(b, magic...), version)
	b = le.AppendUint64(le.AppendUint64(b, uint64(h.salt)), uint64(h.sealed))
	return le.AppendUint32(b, checksum(b[start:]))
}

func parseHeader(b []byte) (header, error) {
	if len(b) < headerSize || !bytes.HasPrefix(b, []byte(magic)) || le.Uint32(b[28:]) != checksum(b[:28]) {
		return header{}, damaged("the journal's header is corrupt")
	}
	version := le.Uint32(b[8:])
	if version != plainVersion && version != tentativeVersion {
		return header{}, fmt.Errorf("%w: the journal has format %d, and this program reads up to format %d; run a newer one",
			ErrIncompatible, version, tentativeVersion)
	}
	return header{version == tentativeVersion, salt(le.Uint64(b[12:])), int64(le.Uint64(b[20:]))}, nil
}

// frame is what goes in front of a payload.
type frame struct {
	length int64
	sum    uint32
}

func frameOf(payload []byte) frame { return frame{int64(len(payload)), checksum(payload)} }

func (s salt) frameChecksum(offset int64, fields []byte) uint32 {
	var b [16 + frameSize]byte
	return checksum(append(le.AppendUint64(le.AppendUint64(b[:0], uint64(s)), uint64(offset)), fields...))
}

func (s salt) appendFrame(b []byte, offset int64, f frame) []byte {
	b = le.AppendUint32(le.AppendUint64(b, uint64(f.length)), f.sum)
	return le.AppendUint32(b, s.frameChecksum(offset, b[len(b)-12:]))
}

// parseFrame reports whether b, found at offset, begins a frame that stops by end.
func (s salt) parseFrame(b []byte, offset, end int64) (f frame, ok bool) {
	f = frame{int64(le.Uint64(b)), le.Uint32(b[8:])}
	return f, f.length >= 0 && f.length <= end-offset-frameSize && le.Uint32(b[12:]) == s.frameChecksum(offset, b[:12])
}

type control struct{ kept, committed count }

func (c control) append(b []byte) []byte {
	return le.AppendUint64(le.AppendUint64(append(b, 0), uint64(c.kept)), uint64(c.committed))
}

// cutControl splits a batch into its control record, if it has one, and its entries.
func cutControl(batch []byte) (c control, entries []byte, found bool) {
	if len(batch) < controlSize || batch[0] != 0 {
		return c, batch, false
	}
	return control{count(le.Uint64(batch[1:])), count(le.Uint64(batch[9:]))}, batch[controlSize:], true
}

func appendEntry(b, head, body []byte) []byte {
	return append(append(binary.AppendUvarint(b, uint64(len(head)+len(body))), head...), body...)
}

func cutEntry(entries []byte) (entry, rest []byte, ok bool) {
	size, n := binary.Uvarint(entries)
	if n <= 0 || size == 0 || size > uint64(len(entries)-n) {
		return nil, nil, false
	}
	return entries[n:][:size:size], entries[n:][size:], true
}

func damaged(format string, args ...any) error {
	return fmt.Errorf("%w: %s", ErrDamaged, fmt.Sprintf(format, args...))
}

func corruptAt(offset int64) error {
	return damaged("the journal is corrupt or cut short at byte %d", offset)
}
