package isis

import (
	"context"
	"fmt"

	"github.com/isis-go/toolkit/internal/port"
)

// A message is admitted while less than its limit is in flight in its window, so that one of any size always gets its
// turn. The site's stretch raises every limit alike.
const (
	// sendWindow is the limit at which a cast waits.
	sendWindow = port.SendWindow
	// reserveLimit is for handlers and replies, which cannot wait: the credit may depend on the handler's return.
	reserveLimit = sendWindow + 32<<20
	// declineLimit lets a process that has no room to reply say so. It is above what the largest reply can bring the
	// process to, when that is admitted just below reserveLimit.
	declineLimit = reserveLimit + port.MaxPayload + 8<<20
)

// window is one of a process's two accounts of credit. With only one, a laggard that keeps the credit for ordinary
// casts would stop the sequenced casts, which are meant to go on without it.
type window uint8

const (
	ordinaryWindow window = iota
	sequencedWindow
)

// windows is what a process has in flight: queued or sent, and not yet released.
type windows struct {
	inFlight [2]port.Cost // by window
	stretch  port.Cost
	single   bool // the site does not say which window its credit is for, so all goes in the ordinary one
}

func (ws *windows) of(h *heading) window {
	if h.sequenced && !ws.single {
		return sequencedWindow
	}
	return ordinaryWindow
}

func (ws *windows) below(w window, limit port.Cost) bool { return ws.inFlight[w] < limit+ws.stretch }

func (ws *windows) empty() bool { return ws.inFlight == [2]port.Cost{} }

func (ws *windows) release(e *port.Released) {
	ws.inFlight[ordinaryWindow] -= e.Cost - e.Sequenced
	ws.inFlight[sequencedWindow] -= e.Sequenced
	ws.stretch = min(e.Stretch, port.MaxStretch)
}

// withinReserve needs mu.
func (p *Process) withinReserve(w window, to Dest) error {
	if p.out.windows.below(w, reserveLimit) {
		return nil
	}
	return p.blameStall(fmt.Errorf(
		"%w: not sent to %s, because process %s has %d MiB in flight and a handler or reply cannot wait",
		ErrBackpressure, to, p.id, p.out.windows.inFlight[w]>>20))
}

// awaitRoom needs mu, and releases it while it waits.
func (p *Process) awaitRoom(ctx context.Context, w window, limit port.Cost) error {
	for p.err == nil && !p.out.windows.below(w, limit) {
		if err := p.await(ctx, nil, p.out.room.Next()); err != nil {
			return err
		}
	}
	return p.err
}
