package socket

import (
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/wire"
)

// Magic is the first byte that a client sends. No text starts with it, even after a byte-order mark.
const Magic = 0xB1

// version is a version of this protocol. A hello offers a range, and the welcome picks the highest that both speak.
type version uint8

const (
	minVersion version = 1
	// sequencing adds Join.Resilience, View.Gap, Refused.Detail, Released.Sequenced and Released.Stretch, each at the end
	// of its frame, and Delivery.Renumbered after the label.
	sequencing version = 2
	maxVersion         = sequencing
)

const (
	maxHandshake = 8 << 10
	// helloWithin is how long a connection may stay silent before it has said who it is.
	helloWithin = 10 * time.Second
)

// The types of the handshake's frames. Fields may be added at the end of each, so trailing bytes are passed over.
const (
	typeHello byte = iota + 1
	typeWelcome
	typeRefusal
)

func appendHello(b []byte, name string) []byte {
	return wire.AppendString(append(b, typeHello, byte(minVersion), byte(maxVersion)), name)
}

func parseHello(frame []byte) (name string, v version, err error) {
	r := wire.NewReader(frame)
	if r.Byte() != typeHello {
		r.Fail("not a hello")
	}
	lowest, highest := r.Uint(), r.Uint()
	if r.Err() == nil && (lowest > uint64(maxVersion) || highest < uint64(minVersion)) {
		return "", 0, fmt.Errorf(
			"the client speaks versions %d to %d of the socket protocol, and this daemon %d to %d: upgrade the older",
			lowest, highest, minVersion, maxVersion)
	}
	name = readName(r)
	return name, version(min(highest, uint64(maxVersion))), r.Err()
}

type welcome struct {
	version    version
	id         ids.ProcessID
	stallAfter time.Duration
	failAfter  time.Duration // 0 from a daemon whose welcome ends before it
}

func appendWelcome(b []byte, w welcome) []byte {
	b = wire.AppendProcess(append(b, typeWelcome, byte(w.version)), w.id)
	return wire.AppendUint(wire.AppendUint(b, uint64(w.stallAfter)), uint64(w.failAfter))
}

func appendRefusal(b []byte, why error) []byte {
	return wire.AppendBytes(append(b, typeRefusal), fmt.Appendf(nil, "%.1000s", why))
}

func parseWelcome(frame []byte) (welcome, error) {
	r := wire.NewReader(frame)
	switch r.Byte() {
	case typeWelcome:
	case typeRefusal:
		if why := r.Bytes(); r.Err() == nil {
			return welcome{}, errors.New("refused: " + string(why))
		}
	default:
		r.Fail("not a welcome")
	}
	v, id, stallAfter := version(r.Int(int(maxVersion))), r.Process(), r.Uint()
	var failAfter uint64
	if r.Len() > 0 {
		failAfter = r.Uint()
	}
	if v < minVersion || stallAfter == 0 || max(stallAfter, failAfter) > math.MaxInt64 {
		r.Fail("senseless welcome")
	}
	return welcome{v, id, time.Duration(stallAfter), time.Duration(failAfter)}, r.Err()
}
