package cohort

import (
	"errors"
	"fmt"

	"github.com/isis-go/toolkit/isis"
)

const maxKey = 255

// requestID identifies a request in its group. Its fields are exported for state transfer.
type requestID struct {
	Label, Key string
	Unnamed    bool // Call made the key up
}

// verb is a note's first byte. The numbers are part of the wire format, and an unknown one is ignored.
type verb uint8

const (
	verbRequest    verb = iota + 1 // ABCAST by the caller
	verbCheckpoint                 // CBCAST by the coordinator
	verbOutcome                    // ABCAST by the coordinator
	verbForget                     // ABCAST by the oldest member
	verbReady                      // GBCAST by a joiner that has its state
	verbRepeat                     // ABCAST by a caller whose request was delivered, and went unanswered
)

// note is a message to the group, on the label of its request.
type note struct {
	verb verb
	id   requestID
	data []byte
}

func (n note) encode() []byte {
	b := append(make([]byte, 0, 3+len(n.id.Key)+len(n.data)), byte(n.verb), 0, byte(len(n.id.Key)))
	if n.id.Unnamed {
		b[1] = 1
	}
	return append(append(b, n.id.Key...), n.data...)
}

// decodeNote gives a note with no verb for anything else that is sent to the group.
func decodeNote(label string, b []byte) note {
	if len(b) < 3 || len(b) < 3+int(b[2]) {
		return note{}
	}
	end := 3 + int(b[2])
	return note{verb(b[0]), requestID{label, string(b[3:end]), b[1] == 1}, b[end:]}
}

// An outcome is one of these bytes, then the result or the text of the error.
const (
	outcomeDone byte = iota + 1
	outcomeFailed
	outcomeBusy
	outcomeForgotten
)

func encodeOutcome(result []byte, err error) []byte {
	if err != nil {
		return fmt.Appendf([]byte{outcomeFailed}, "%.4096s", err.Error())
	}
	return append([]byte{outcomeDone}, result...)
}

func decodeOutcome(b []byte) ([]byte, error) {
	if len(b) > 0 {
		switch b[0] {
		case outcomeDone:
			return b[1:], nil
		case outcomeFailed:
			return nil, fmt.Errorf("%w: %s", ErrFailed, b[1:])
		case outcomeBusy:
			return nil, fmt.Errorf("%w: %d requests of this label are unfinished; try again later", ErrBusy, maxUnfinished)
		case outcomeForgotten:
			return nil, fmt.Errorf("cohort: the request went unanswered, and the group no longer knows of it: all its members have gone, or CacheSize is too small (%w)", isis.ErrIndeterminate)
		}
	}
	return nil, errors.New("cohort: the reply is not an outcome: was the group joined with cohort.Join?")
}
