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

var errOfferWithdrawn = errors.New("isis: the joiner no longer needs this state")

// offer is a member's readiness to give one joiner the state.
type offer struct {
	joinNote
	group    *Group
	id       transferID
	joiner   ids.ProcessID
	ctx      context.Context // ends when the state is no longer needed
	withdraw context.CancelFunc
	granted  chan struct{} // nudged when credit rises
	credit   int           // under the process's mu
}

// offerState acts on receipt of a view, because the joiner may ask before the handlers get there. It needs mu.
func (g *Group) offerState(v *port.View) *offer {
	note, wanted := parseJoinNote(v.Note)
	if !wanted || len(v.Joined) != 1 || g.handler.Snapshot == nil || g.abandoned.Load() {
		return nil
	}
	o := &offer{group: g, id: transferAt(v), joiner: v.Joined[0], joinNote: note}
	o.granted = make(chan struct{}, 1)
	o.ctx, o.withdraw = context.WithCancel(g.process.ctx)
	if g.offers == nil {
		g.offers = map[ids.ProcessID]*offer{}
	}
	g.offers[o.joiner] = o
	return o
}

func (g *Group) withdrawOffer(joiner ids.ProcessID) {
	if o := g.offers[joiner]; o != nil {
		o.withdraw()
		delete(g.offers, joiner)
	}
}

func (g *Group) withdrawOffers() {
	for joiner := range g.offers {
		g.withdrawOffer(joiner)
	}
}

// isLastDonor tells whether the state would be lost if this member left now: the next in rank is a joiner, and only
// older members can serve it. It needs mu.
func (g *Group) isLastDonor() bool {
	return !g.leaveSent && len(g.offers) > 0 && len(g.latest.Members) > 1 && g.offers[g.latest.Members[1]] != nil
}

func (o *offer) grant(credit int) {
	o.credit += credit
	pulse.Nudge(o.granted)
}

// capture runs in the process's order, at the view that admits the joiner.
func (o *offer) capture() {
	if o.ctx.Err() != nil {
		return
	}
	work := o.refuse
	if !o.kind.conflictsWith(o.group.settings.kind) {
		state, err := o.snapshot()
		work = func() { o.serve(state, err) }
	}
	p := o.group.process
	p.mu.Lock()
	defer p.mu.Unlock()
	p.spawn(work)
}

func (o *offer) snapshot() (io.WriterTo, error) {
	state, err := o.group.handler.Snapshot(context.WithValue(o.group.process.ctx, hintKey{}, o.hint))
	switch {
	case err != nil:
		return nil, fmt.Errorf("its Snapshot failed: %w", err)
	case state == nil:
		return nil, errors.New("its Snapshot returned neither a state nor an error")
	}
	return state, nil
}

type hintKey struct{}

// JoinerHint, given the context that Snapshot was handed, returns the joiner's [StateHint]. It is empty if there is
// none.
func JoinerHint(ctx context.Context) []byte {
	hint, _ := ctx.Value(hintKey{}).(string)
	return []byte(hint)
}

// refuse answers a joiner of another kind. Like the state, the answer comes only from a member whose own join has
// succeeded: one that is still restoring may itself be of the wrong kind.
func (o *offer) refuse() {
	if o.awaitRequest() {
		o.finish(append(o.id.header(stateOtherKind), o.group.settings.kind...))
	}
}

// awaitRequest reports whether the joiner asked this member, before the offer was withdrawn.
func (o *offer) awaitRequest() bool {
	select {
	case <-o.granted:
		return true
	case <-o.ctx.Done():
		return false
	}
}

// serve waits to be asked, and then streams the state or says why it cannot.
func (o *offer) serve(state io.WriterTo, err error) {
	if closer, ok := state.(io.Closer); ok {
		defer func() { _ = closer.Close() }() // it was only read, so nothing is lost
	}
	if !o.awaitRequest() {
		return
	}
	if err == nil {
		w := &stateWriter{offer: o, header: slices.Clip(o.id.header(stateData))}
		if _, err = state.WriteTo(w); err != nil {
			err = fmt.Errorf("writing its snapshot failed: %w", err)
		} else {
			err = w.send()
		}
	}
	last := o.id.header(stateEnd)
	if errors.Is(err, ErrNotDonor) {
		last = append(o.id.header(stateNone), 1)
	} else if err != nil {
		last = fmt.Appendf(o.id.header(stateFailed), "%.1000s", err)
	}
	o.finish(last)
}

func (o *offer) finish(last []byte) {
	p := o.group.process
	p.mu.Lock()
	defer p.mu.Unlock()
	if o.ctx.Err() == nil {
		p.sendState(o.id, o.joiner, last)
	}
}

// JoinerVersion, given the writer that a snapshot's WriteTo was handed, returns the joiner's [StateVersion]. It is 1 if
// the joiner named none, and for any other writer. The snapshot must itself show which version was written.
func JoinerVersion(w io.Writer) uint8 {
	if w, ok := w.(*stateWriter); ok {
		return w.version
	}
	return 1
}

// stateWriter cuts the state into payloads, copying each byte once.
type stateWriter struct {
	*offer
	header  []byte
	payload []byte // nil when nothing waits to be sent

	window int      // the joiner's first grant; each later one is for state that it has finished with
	sent   [][]byte // payloads that it may still be reading, oldest first
	spare  [][]byte
}

func (w *stateWriter) Write(b []byte) (n int, err error) {
	for n < len(b) && w.ctx.Err() == nil {
		if w.payload == nil {
			w.payload = w.begin()
		}
		part := min(len(b)-n, stateChunk-len(w.payload))
		w.payload = append(w.payload, b[n:n+part]...)
		if len(w.payload) == stateChunk {
			if err := w.send(); err != nil {
				return n, err
			}
		}
		n += part
	}
	if n < len(b) {
		return n, errOfferWithdrawn
	}
	return n, nil
}

// begin starts a payload. A small state gets no more memory than it needs, and a large one uses the same few chunks.
func (w *stateWriter) begin() []byte {
	if n := len(w.spare); n > 0 {
		payload := w.spare[n-1]
		w.spare = w.spare[:n-1]
		return payload[:len(w.header)]
	}
	if len(w.sent) > 0 {
		return append(make([]byte, 0, stateChunk), w.header...)
	}
	return w.header
}

// reclaim takes sent payloads back for reuse. The joiner grants new credit only for state that it has read, and its
// site acknowledged that state earlier still, so this site will not send those payloads again. It needs mu.
func (w *stateWriter) reclaim() {
	w.window = max(w.window, w.credit)
	for size := stateChunk - len(w.header); len(w.sent) > 0 && (len(w.sent)-1)*size >= w.window-w.credit; w.sent = w.sent[1:] {
		if donorReusesChunks {
			w.spare = append(w.spare, w.sent[0])
		}
	}
}

// send waits for the joiner's credit, and for room at the site.
func (w *stateWriter) send() error {
	if w.payload == nil {
		return nil
	}
	p := w.group.process
	p.mu.Lock()
	defer p.mu.Unlock()
	for w.credit <= 0 && w.ctx.Err() == nil {
		p.mu.Unlock()
		select {
		case <-w.granted:
		case <-w.ctx.Done():
		}
		p.mu.Lock()
	}
	// The limit is above that of casts, so that a busy sender cannot starve the transfer.
	if p.awaitRoom(w.ctx, ordinaryWindow, sendWindow+stateWindow) != nil || w.ctx.Err() != nil {
		return errOfferWithdrawn
	}
	w.reclaim()
	w.credit -= len(w.payload) - len(w.header)
	p.sendState(w.id, w.joiner, w.payload)
	w.payload, w.sent = nil, append(w.sent, w.payload)
	return nil
}
