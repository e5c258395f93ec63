package isis

import (
	"fmt"

	"github.com/isis-go/toolkit/internal/port"
)

// receiptEvery is how many requests go by between two of the Flushes that receipts sends.
const receiptEvery = 1024

// receipts bounds the requests that flow control does not: joins, watches, monitors and lookups. They stay queued at a
// stalled site after their caller has stopped or given up. Not all have an answer, so now and then a Flush follows
// them, and its answer shows that the site has got that far.
type receipts struct {
	recent  int           // requests since the last such Flush
	awaited []port.Ticket // the site answers in order
}

// reserveRequest counts a request that is about to be queued, or refuses it. It needs mu.
func (p *Process) reserveRequest() error {
	r := &p.receipts
	if r.recent == receiptEvery {
		if len(r.awaited)*receiptEvery >= maxPending {
			return p.blameStall(fmt.Errorf("%w: process %s has over %d joins, watches, monitors and lookups waiting for its site, which is the limit",
				ErrBackpressure, p.id, maxPending))
		}
		p.calls.lastFlush++
		r.recent, r.awaited = 0, append(r.awaited, p.calls.lastFlush)
		p.request(&port.Flush{Ticket: p.calls.lastFlush})
	}
	r.recent++
	return nil
}

func (r *receipts) onFlushed(ticket port.Ticket) {
	if len(r.awaited) > 0 && r.awaited[0] == ticket {
		r.awaited = r.awaited[1:]
	}
}
