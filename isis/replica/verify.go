package replica

import (
	"context"
	"errors"
	"fmt"

	"github.com/isis-go/toolkit/isis/replica/internal/codec"
	"github.com/isis-go/toolkit/isis/replica/internal/quorum"
)

// Verify compares the state of every running replica at one point in the order. If they differ, the error matches
// [ErrDiverged], and names the copies and the fields. They all go on serving.
//
// Each replica encodes its whole state, and operations wait meanwhile unless the Type has Clone. If the rest agree, but
// a replica runs the first release or a field's MarshalBinary gives other bytes each time, the error matches
// [errors.ErrUnsupported].
//
// The group also does this by itself: after a panic, and each minute while the state is small. See [OnFault].
func (r *Replica[S]) Verify(ctx context.Context) error {
	p, err := r.ask(ctx, question{Task: taskVerify})
	if err == nil {
		v := p.verdict
		if v.diverged != nil {
			return v.diverged
		}
		if err = p.incomplete(r.group); err == nil && v.unstable != nil {
			err = fmt.Errorf("%w: the encoding of %s is not the same each time; give it a MarshalBinary that sorts its maps",
				errors.ErrUnsupported, describeFields(v.unstable))
		}
	}
	if err != nil {
		return fmt.Errorf("replica: cannot verify group %q: %w", r.group, err)
	}
	return nil
}

// digest sums up the state that is held at an index.
func (m *member[S]) digest(at quorum.Index, release func(), limit int64) (index uint64, parts []codec.Part, err error) {
	m.r.digesting.Add(1)
	defer m.r.digesting.Add(-1)
	s, err := m.capture(m.ctx, at, release)
	if err == nil {
		parts, err = s.program.coder.Digest(s.state, limit)
	}
	if err == nil {
		s.seal(parts)
	}
	return s.Ledger.Index, parts, err
}

// noteVerdict needs logMu.
func (m *member[S]) noteVerdict(p *poll) {
	r, v := m.r, p.verdict
	if v.compared == 0 {
		return
	}
	if v.compared > 1 && !r.owesSnapshot && m.compaction == nil {
		r.memory.Clear(m.doubt)
		r.saveMemory()
	}
	if r.verified = v.index; v.diverged != nil && (!r.diverged || !p.Automatic) {
		r.faults.report(v.diverged)
	}
	if r.diverged = v.diverged != nil; r.diverged && p.Automatic && m.auditor != nil {
		m.auditor.Report(v.diverged)
	}
}
