package sim

import "github.com/isis-go/toolkit/internal/ids"

type event struct {
	at    ids.Time
	order uint64
	in    *incarnation // where it happens, if anywhere: it waits out a pause, and is lost in a crash
	do    func()
}

func (e *event) before(f *event) bool { return e.at < f.at || e.at == f.at && e.order < f.order }

// agenda is a heap of events, first come first served within an instant. container/heap would allocate for each.
type agenda struct {
	heap   []event
	pushed uint64
}

func (a *agenda) dueBy(t ids.Time) bool { return len(a.heap) > 0 && a.heap[0].at <= t }

func (a *agenda) push(e event) {
	a.pushed++
	e.order = a.pushed
	i := len(a.heap)
	a.heap = append(a.heap, e)
	for ; i > 0 && e.before(&a.heap[(i-1)/2]); i = (i - 1) / 2 {
		a.heap[i] = a.heap[(i-1)/2]
	}
	a.heap[i] = e
}

func (a *agenda) pop() event {
	n := len(a.heap) - 1
	first, moved := a.heap[0], a.heap[n]
	i := 0
	for child := 1; child < n; i, child = child, 2*child+1 {
		if child+1 < n && a.heap[child+1].before(&a.heap[child]) {
			child++
		}
		if !a.heap[child].before(&moved) {
			break
		}
		a.heap[i] = a.heap[child]
	}
	a.heap[i] = moved
	a.heap = a.heap[:n]
	return first
}
