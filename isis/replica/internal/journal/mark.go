package journal

import (
	"slices"
	"time"
)

// The mark is a second file, which says what the journal must hold at least. It is made of blocks, so that a torn write
// to one part harms no other. The first block has the latest reach, which is written after each sync of the journal and
// is not synced itself. The others belong in turn to two slots, so that a slot can grow.
//
//	reach: salt[8] end[8] written[8] checksum[4]
//	slot:  checksum[4] length[4] reach next[8] flags[1] ID's length[4] ID note
//
// Both slots hold the same. The first is written and synced before the second, so it is the later one if it is intact.
const (
	markBlock = 4096
	reachSize = 28
	slotFixed = 8 + reachSize + 13

	flagTentative = 1 << 0
	flagTorn      = 1 << 1
)

// reach says that the file with this salt was synced up to end.
type reach struct {
	salt    salt
	end     int64
	written int64 // when an entry was last written, in Unix nanoseconds; 0 if unknown
}

func (r reach) append(b []byte) []byte {
	start := len(b)
	b = le.AppendUint64(le.AppendUint64(le.AppendUint64(b, uint64(r.salt)), uint64(r.end)), uint64(r.written))
	return le.AppendUint32(b, checksum(b[start:]))
}

// parseReach gives the zero reach, which demands nothing, unless b begins with an intact one.
func parseReach(b []byte) reach {
	if len(b) < reachSize || le.Uint32(b[24:]) != checksum(b[:24]) {
		return reach{}
	}
	return reach{salt(le.Uint64(b)), int64(le.Uint64(b[8:])), int64(le.Uint64(b[16:]))}
}

func (r reach) time() time.Time {
	if r.written == 0 {
		return time.Time{}
	}
	return time.Unix(0, r.written)
}

// mark is what a slot holds.
type mark struct {
	reach
	next            salt // of a draft that may have taken the journal's place; 0 if there is none
	tentative, torn bool
	id              string
	note            []byte
}

func (m mark) encode() []byte {
	var flags byte
	if m.tentative {
		flags |= flagTentative
	}
	if m.torn {
		flags |= flagTorn
	}
	b := append(le.AppendUint64(m.append(make([]byte, 8)), uint64(m.next)), flags)
	b = append(append(le.AppendUint32(b, uint32(len(m.id))), m.id...), m.note...)
	le.PutUint32(b[4:], uint32(len(b)))
	le.PutUint32(b, checksum(b[4:]))
	return b
}

func parseSlot(b []byte) (m mark, ok bool) {
	if len(b) < slotFixed {
		return m, false
	}
	length, idLength := int64(le.Uint32(b[4:])), int64(le.Uint32(b[slotFixed-4:]))
	if length < slotFixed+idLength || length > int64(len(b)) || le.Uint32(b) != checksum(b[4:length]) {
		return m, false
	}
	flags, rest := b[16+reachSize], b[slotFixed:length]
	return mark{
		reach: parseReach(b[8:]), next: salt(le.Uint64(b[8+reachSize:])),
		tentative: flags&flagTentative != 0, torn: flags&flagTorn != 0,
		id: string(rest[:idLength]), note: append([]byte(nil), rest[idLength:]...),
	}, true
}

// slot is 0 or 1.
type slot int64

func (s slot) offset() int64 { return (1 + int64(s)) * markBlock }

// parseMark returns the later of the file's intact slots.
func parseMark(file []byte) (m mark, from slot, ok bool) {
	for s := range slot(2) {
		var b []byte
		for at, size := s.offset(), int64(len(file)); at < size; at += 2 * markBlock {
			b = append(b, file[at:min(at+markBlock, size)]...)
		}
		if m, ok := parseSlot(b); ok {
			return m, s, true
		}
	}
	return mark{}, 0, false
}

// writeTo writes and syncs one slot and then the other.
func (m mark) writeTo(file File, first slot) error {
	encoded := m.encode()
	for _, s := range []slot{first, 1 - first} {
		at := s.offset()
		for block := range slices.Chunk(encoded, markBlock) {
			if _, err := file.WriteAt(block, at); err != nil {
				return err
			}
			at += 2 * markBlock
		}
		if err := file.Sync(); err != nil {
			return err
		}
	}
	return nil
}
