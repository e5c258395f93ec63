package replica

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"slices"
	"strconv"
	"sync"
	"time"

	"github.com/isis-go/toolkit/internal/audit"
	"github.com/isis-go/toolkit/isis/replica/internal/codec"
	"github.com/isis-go/toolkit/isis/replica/internal/quorum"
)

const (
	maxTape = 5000 // entries
	// tapeDelay moves every digit of the clock up to the seconds.
	tapeDelay = 1111111111 * time.Nanosecond
)

// tape is the start of a group's log, as its founder applied it. Under testing/synctest all replicas may apply an entry
// at the same instant, and so agree although it reads the clock. To apply the tape again later shows that.
//
// A test's operation may wait for the test, and the second time it would for ever. So the tape is played only if the
// clock stood still during each entry, and the state has something that looks like the present time.
type tape struct {
	mu      sync.Mutex
	entries []quorum.Entry
	bytes   int
	over    bool // no more are added
	spoilt  bool
	index   uint64 // of the latest digest that the entries reach
	parts   []codec.Part
}

func (t *tape) add(e quorum.Entry, spoils bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.bytes, t.spoilt = t.bytes+len(e.Body), t.spoilt || spoils
	if t.over = t.over || t.spoilt || t.bytes > auditBytes || len(t.entries) == maxTape; !t.over {
		e.Body = slices.Clone(e.Body)
		t.entries = append(t.entries, e)
	}
}

// seal gives the digest of a state to its tape, if it has one.
func (s snapshot[S]) seal(parts []codec.Part) {
	t := s.tape
	if t == nil {
		return
	}
	t.mu.Lock()
	open := !t.over && t.index != s.Ledger.Index
	if t.mu.Unlock(); !open {
		return
	}
	var encoded bytes.Buffer
	if s.program.coder.Write(&encoded, s.state, new(S), codec.Lacked{}, codec.Full) == nil && showsTime(encoded.Bytes()) {
		t.mu.Lock()
		defer t.mu.Unlock()
		t.index, t.parts = s.Ledger.Index, parts
	}
}

// showsTime looks in CBOR for the leading digits of the present time: as text, or as a count since 1970 in any unit.
func showsTime(encoded []byte) bool {
	const uint32Head, uint64Head = 0x1a, 0x1b
	now := time.Now()
	signs := [][]byte{
		[]byte(strconv.Itoa(now.Year())), []byte(strconv.FormatInt(now.Unix(), 10)[:3]), {uint32Head, byte(now.Unix() >> 24)},
	}
	for _, count := range []int64{now.UnixMilli(), now.UnixMicro(), now.UnixNano()} {
		whole := binary.BigEndian.AppendUint64([]byte{uint64Head}, uint64(count))
		signs = append(signs, whole[:len(whole)-len(bytes.TrimLeft(whole[1:], "\x00"))+1])
	}
	return slices.ContainsFunc(signs, func(sign []byte) bool { return bytes.Contains(encoded, sign) })
}

// startTape comes at the instant of the founder's Init. That runs at one replica only, so it may use the clock. If it
// uses randomness, two more runs of it show that, and the tape is of no use.
func startTape[S any](of *program[S], group string, auditor *audit.Auditor) *tape {
	t, clean := new(tape), true
	p := &program[S]{Type: of.Type, coder: of.coder, skip: of.skip, report: func(error) { clean = false }}
	m, err := newMachine(p)
	twin, errAgain := newMachine(p)
	digest := func(m *machine[S]) []codec.Part {
		parts, err := p.coder.Digest(m.state, auditBytes)
		clean = clean && err == nil
		return parts
	}
	auditor.At(audit.Stopped, func() {
		t.mu.Lock()
		defer t.mu.Unlock()
		if t.spoilt || t.parts == nil || err != nil || errAgain != nil || !slices.Equal(digest(m), digest(twin)) {
			return
		}
		time.Sleep(tapeDelay)
		for _, e := range t.entries {
			clean = clean && (m.Index == t.index || m.applyEntry(e) == nil)
		}
		if differing := differingFields(t.parts, digest(m)); clean && differing != nil {
			auditor.Report(fmt.Errorf("%w: the operations of group %q, applied again a second later, give another result "+
				"in %s. Does one use the clock?", ErrDiverged, group, describeFields(differing)))
		}
	})
	return t
}
