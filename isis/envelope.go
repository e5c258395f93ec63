package isis

import (
	"encoding/binary"

	"github.com/isis-go/toolkit/internal/wire"
)

// A payload is an envelope: a version, a class, a count of records in four bytes, and then what the class calls for.
// For every class but classState that is a run of records, each of them
//
//	varint(length<<tagBits | tag)  [varint(call number), unless the tag is tagPlain]  body
//
// A process skips a version, class or tag that it does not know, so the format can grow.
const (
	envelopeVersion = 1
	envelopeHeader  = 6
)

// class tells, without a look at the records, whether a payload is for the handlers or is acted on at receipt.
type class uint8

const (
	classUnknown       class = iota
	classMessages            // tagPlain and tagCall
	classReplies             // tagReply and tagDecline
	classSharedReplies       // the caller, then tagReply: replies to it, and messages to the other destinations
	classState               // a stateMessage
)

type tag uint8

const (
	tagPlain tag = iota
	tagCall
	tagReply
	tagDecline

	tagBits = 3
)

// callNumber counts the calls of one process.
type callNumber uint64

type record struct {
	tag  tag
	call callNumber
	body []byte
}

// maxRecordHeader is the most that a record adds to its body.
const maxRecordHeader = binary.MaxVarintLen32 + binary.MaxVarintLen64

func appendEnvelope(b []byte, c class, caller ProcessID) []byte {
	b = append(b, envelopeVersion, byte(c), 0, 0, 0, 0)
	if c == classSharedReplies {
		b = wire.AppendProcess(b, caller.raw())
	}
	return b
}

// setCount completes an envelope. The count spares the site a walk over the records for its statistics.
func setCount(payload []byte, records uint32) { binary.LittleEndian.PutUint32(payload[2:], records) }

// countMessages counts the casts and calls in a payload. Replies and state are not messages.
func countMessages(payload []byte) int {
	if len(payload) < envelopeHeader || class(payload[1]) != classMessages {
		return 0
	}
	return int(min(binary.LittleEndian.Uint32(payload[2:]), maxBatch))
}

func appendRecord(b []byte, r *record) []byte {
	b = binary.AppendUvarint(b, uint64(len(r.body))<<tagBits|uint64(r.tag))
	if r.tag != tagPlain {
		b = binary.AppendUvarint(b, uint64(r.call))
	}
	return append(b, r.body...)
}

type envelope struct {
	class   class
	caller  ProcessID
	records records
}

func openEnvelope(payload []byte) envelope {
	if len(payload) < envelopeHeader || payload[0] != envelopeVersion {
		return envelope{}
	}
	e := envelope{class: class(payload[1]), records: payload[envelopeHeader:]}
	if e.class == classSharedReplies {
		r := wire.NewReader(e.records)
		caller := r.Process()
		e.caller, e.records = publicID(caller), r.Take(r.Len())
	}
	return e
}

// records is the unread part of an envelope.
type records []byte

// next reads a record, and reports false at the end or at anything malformed.
func (rs *records) next(r *record) bool {
	rest := *rs
	header, n := binary.Uvarint(rest)
	if n <= 0 {
		return false
	}
	rest, r.tag = rest[n:], tag(header&(1<<tagBits-1))
	if r.tag != tagPlain {
		call, n := binary.Uvarint(rest)
		if n <= 0 {
			return false
		}
		rest, r.call = rest[n:], callNumber(call)
	}
	size := header >> tagBits
	if size > uint64(len(rest)) {
		return false
	}
	r.body, *rs = rest[:size:size], rest[size:]
	return true
}
