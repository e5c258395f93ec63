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
//	header: magic[8] version[4] salt[8] sealed[8] checksum[4]    laid out alike in every version
//	frame:  length[8] payload checksum[4] checksum[4] payload
//	batch:  (uvarint length, entry)...
//
// The first sealed bytes of the file were synced. A frame is written only once the one before it is synced, so a crash
// can tear the last alone. A frame's own checksum covers the salt and its offset: no user's data and no stale block
// passes for one.
const (
	magic      = "ISISREPL"
	version    = 1
	headerSize = 32
	frameSize  = 16
)

var (
	castagnoli = crc32.MakeTable(crc32.Castagnoli)
	le         = binary.LittleEndian
)

func checksum(data []byte) uint32 { return crc32.Checksum(data, castagnoli) }

type salt uint64

func (s salt) header(sealed int64) []byte {
	b := le.AppendUint32([]byte(magic), version)
	b = le.AppendUint64(le.AppendUint64(b, uint64(s)), uint64(sealed))
	return le.AppendUint32(b, checksum(b))
}

func (s salt) frameChecksum(offset int64, fields []byte) uint32 {
	var b [16 + frameSize]byte
	return checksum(append(le.AppendUint64(le.AppendUint64(b[:0], uint64(s)), uint64(offset)), fields...))
}

// appendFrame appends what goes in front of a payload.
func (s salt) appendFrame(b []byte, offset int64, payload []byte) []byte {
	b = le.AppendUint32(le.AppendUint64(b, uint64(len(payload))), checksum(payload))
	return le.AppendUint32(b, s.frameChecksum(offset, b[len(b)-12:]))
}

// frameAt returns the payload of the frame at an offset, if there is an intact one.
func (s salt) frameAt(file []byte, offset int64) (payload []byte, ok bool) {
	b := file[offset:]
	if len(b) < frameSize || le.Uint64(b) > uint64(len(b)-frameSize) || le.Uint32(b[12:]) != s.frameChecksum(offset, b[:12]) {
		return nil, false
	}
	payload = b[frameSize:][:le.Uint64(b)]
	return payload, le.Uint32(b[8:]) == checksum(payload)
}

// Contents is what a journal held when it was opened.
type Contents struct {
	Snapshot []byte // empty in a new journal
	Entries  [][]byte

	identity []byte
	salt     salt
	end      int64 // of the last intact frame
}

func parse(file []byte) (c Contents, err error) {
	if len(file) < headerSize || !bytes.HasPrefix(file, []byte(magic)) || le.Uint32(file[28:]) != checksum(file[:28]) {
		return c, damaged("the journal's header is corrupt")
	}
	if v := le.Uint32(file[8:]); v != version {
		return c, fmt.Errorf("%w: the journal has format %d, and this program reads format %d; run a newer one", ErrIncompatible, v, version)
	}
	c.salt, c.end = salt(le.Uint64(file[12:])), headerSize
	var frames [][]byte
	for payload, ok := c.salt.frameAt(file, c.end); ok; payload, ok = c.salt.frameAt(file, c.end) {
		frames = append(frames, payload)
		c.end += int64(frameSize + len(payload))
	}
	if uint64(c.end) < le.Uint64(file[20:]) || len(frames) < 2 {
		return c, damaged("the journal is corrupt or cut short at byte %d", c.end)
	}
	for offset, last := c.end+1, int64(len(bytes.TrimRight(file, "\x00"))); offset < last; offset++ {
		if _, ok := c.salt.frameAt(file, offset); ok {
			return c, damaged("the journal is corrupt between bytes %d and %d", c.end, offset)
		}
	}
	c.identity, c.Snapshot = frames[0], frames[1]
	for _, batch := range frames[2:] {
		for len(batch) > 0 {
			size, n := binary.Uvarint(batch)
			if n <= 0 || size > uint64(len(batch)-n) {
				return c, damaged("the journal has a malformed batch")
			}
			c.Entries, batch = append(c.Entries, batch[n:][:size]), batch[n:][size:]
		}
	}
	return c, nil
}

func damaged(format string, args ...any) error {
	return fmt.Errorf("%w: %s; move the directory aside, and the replica will take its state from the others",
		ErrDamaged, fmt.Sprintf(format, args...))
}
