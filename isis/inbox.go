package isis

import (
	"time"

	"github.com/isis-go/toolkit/internal/port"
)

// Senders get their credit back once the site is told what the handlers have finished with. The process tells it with
// its next request, or at once if there is enough to hold a sender up. A smaller amount waits for a timer, because
// waking the site after each lone message would add to the latency of the next.
const (
	reportAbove port.Cost = 256 << 10
	reportAfter           = 10 * time.Millisecond
)

// task is a step in the process's order: a delivery, or else a function that runs a handler.
type task struct {
	delivery *port.Delivery
	owed     port.Cost // to be consumed once it is handled
	run      func()
}

// inbox holds what waits for the handlers. Flow control bounds it, since a delivery is consumed only once handled.
type inbox struct {
	tasks []task
	ready chan struct{} // nudged when there are tasks for an idle dispatcher

	consumed  port.Cost // not yet reported
	reporter  *time.Timer
	reportDue bool
}

func (in *inbox) stop() {
	in.tasks = nil
	if in.reporter != nil {
		in.reporter.Stop()
	}
}

// queue has f run in the process's order. It needs mu, and is called only from Receive, which wakes the dispatcher.
func (p *Process) queue(f func()) { p.in.tasks = append(p.in.tasks, task{run: f}) }

func (p *Process) queueDelivery(d *port.Delivery, cost port.Cost) {
	if p.holdForTransfers(cost) {
		p.consume(cost)
		cost = 0
	}
	p.in.tasks = append(p.in.tasks, task{delivery: d, owed: cost})
}

// consume returns credit to those who cast to this process. It needs mu.
func (p *Process) consume(cost port.Cost) {
	in := &p.in
	if cost == 0 || p.err != nil {
		return
	}
	switch in.consumed += cost; {
	case in.consumed >= reportAbove:
		p.wakeSite()
	case in.reportDue:
	case in.reporter == nil:
		in.reportDue, in.reporter = true, time.AfterFunc(reportAfter, p.reportConsumed)
	default:
		in.reportDue = true
		in.reporter.Reset(reportAfter)
	}
}

func (p *Process) reportConsumed() {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.in.reportDue = false; p.in.consumed > 0 && p.err == nil {
		p.wakeSite()
	}
}
