package isis

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/port"
	"github.com/isis-go/toolkit/internal/pulse"
)

var errDonorLost = errors.New("isis: the donor of the state has gone; Restore will run again if there is another")

// transfer is a joiner's side of state transfer. Its fields are under the process's mu.
type transfer struct {
	group   *Group
	id      transferID
	ctx     context.Context // handed to Restore
	cancel  context.CancelCauseFunc
	donors  []ids.ProcessID // not yet asked
	lacking int             // those asked that had no Snapshot
	stream  *stream         // from the one asked last
	backlog port.Cost
}

// beginTransfer needs mu.
func (g *Group) beginTransfer(v *port.View) *transfer {
	p := g.process
	t := &transfer{group: g, id: transferAt(v), donors: slices.Clone(v.Members[:len(v.Members)-1])}
	t.ctx, t.cancel = context.WithCancelCause(p.ctx)
	g.transfer, p.transfers = t, append(p.transfers, t)
	t.askNext()
	return t
}

// endTransfer needs mu.
func (g *Group) endTransfer(cause error) {
	if t, p := g.transfer, g.process; t != nil {
		t.cancel(cause)
		t.stream.fail(cause)
		g.transfer = nil
		p.transfers = slices.DeleteFunc(slices.Clone(p.transfers), func(u *transfer) bool { return u == t })
	}
}

// holdForTransfers reports whether a delivery must wait for a Restore. If so it counts against MaxBacklog, and not
// against flow control, which would stop the group's senders for as long as the transfer takes. It needs mu.
func (p *Process) holdForTransfers(cost port.Cost) bool {
	for _, t := range p.transfers {
		if t.backlog += cost; int64(t.backlog) > t.group.settings.maxBacklog {
			t.group.settle(fmt.Errorf("%w: over %d bytes were delivered before the state was restored; raise MaxBacklog, or join when there is less traffic",
				ErrBacklogFull, t.group.settings.maxBacklog))
		}
	}
	return len(p.transfers) > 0
}

// askNext gives up on the present donor.
func (t *transfer) askNext() {
	if t.stream != nil {
		t.stream.fail(errDonorLost)
	}
	t.stream = &stream{transfer: t, ready: make(chan struct{}, 1)}
	switch {
	case len(t.donors) > 0:
		t.stream.donor, t.donors = t.donors[0], t.donors[1:]
		t.stream.grant(stateWindow)
	case t.lacking > 0:
		err := fmt.Errorf("%w: of the members that were there before, %d have no Snapshot, and any others have gone",
			ErrNoState, t.lacking)
		t.stream.fail(t.group.settings.kind.stateless(err))
	default:
		t.stream.fail(fmt.Errorf("%w: every member that had it has gone, or declined", ErrNoState))
	}
}

func (t *transfer) loseDonor(gone ids.ProcessID) {
	t.donors = slices.DeleteFunc(t.donors, func(id ids.ProcessID) bool { return id == gone })
	if t.stream.donor == gone && t.stream.end == nil {
		t.askNext()
	}
}

func (t *transfer) onAnswer(from ids.ProcessID, op stateOp, data []byte) {
	s := t.stream
	if from != s.donor || s.end != nil {
		return
	}
	switch op {
	case stateData:
		s.chunks = append(s.chunks, data)
		pulse.Nudge(s.ready)
	case stateEnd:
		s.end = io.EOF
		pulse.Nudge(s.ready)
	case stateNone:
		if len(data) == 0 {
			t.lacking++
		}
		t.askNext()
	case stateOtherKind:
		s.fail(t.group.settings.kind.refusedBy(groupKind(data)))
	case stateFailed:
		s.fail(fmt.Errorf("%w from donor %s: %s", ErrNoState, publicID(from), data))
	}
}

// restore runs in the process's order, at the view that admits it. It returns with the state restored or the join failed.
func (t *transfer) restore() {
	g, p := t.group, t.group.process
	p.mu.Lock()
	defer p.mu.Unlock()
	for t.ctx.Err() == nil {
		s := t.stream
		err := t.restoreFrom(s)
		switch {
		case s != t.stream || t.ctx.Err() != nil:
			// The donor has gone, or the join has failed: what Restore returned is of no account.
		case s.end != nil && s.end != io.EOF:
			g.settle(s.end)
		case err != nil:
			g.settle(fmt.Errorf("its Restore failed: %w", err))
		default:
			g.endTransfer(io.EOF)
			p.request(&port.Cast{Kind: port.CBCAST, Label: stateLabel, To: port.Dest{Groups: []string{g.name}}, Payload: t.id.header(stateDone)})
		}
	}
}

// restoreFrom needs mu, and releases it meanwhile.
func (t *transfer) restoreFrom(s *stream) error {
	p := t.group.process
	p.mu.Unlock()
	defer p.mu.Lock()
	first, err := s.next()
	if err != nil && err != io.EOF {
		return err
	}
	if err := t.group.handler.Restore(t.ctx, &stateReader{stream: s, chunk: first}); err != nil {
		return err
	}
	// Only the end of the stream shows that the state was whole, however little of it Restore cared to read.
	_, err = (&stateReader{stream: s}).WriteTo(io.Discard)
	return err
}
