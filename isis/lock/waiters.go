package lock

import (
	"sync"

	"github.com/isis-go/toolkit/internal/pulse"
	"github.com/isis-go/toolkit/isis"
)

// waiters are the calls at one member that wait for a grant. A grant wakes only those that it concerns.
type waiters struct {
	mu       sync.Mutex
	requests map[ownedID]chan<- Token
	offices  map[string]*office
}

type ownedID struct {
	owner isis.ProcessID
	id    requestID
}

// office is a name whose next leader some calls of [Table.Leader] wait for.
type office struct {
	filled   pulse.Pulse
	watchers int
}

func newWaiters() *waiters {
	return &waiters{requests: map[ownedID]chan<- Token{}, offices: map[string]*office{}}
}

// expect returns a channel that gets the token of a request. Call it before the request is sent.
func (w *waiters) expect(r ownedID) (granted <-chan Token, stop func()) {
	w.mu.Lock()
	defer w.mu.Unlock()
	token := make(chan Token, 1)
	w.requests[r] = token
	return token, func() {
		w.mu.Lock()
		defer w.mu.Unlock()
		delete(w.requests, r)
	}
}

// watch returns a pulse that fires whenever somebody gets the name alone.
func (w *waiters) watch(name string) (filled *pulse.Pulse, stop func()) {
	w.mu.Lock()
	defer w.mu.Unlock()
	o := w.offices[name]
	if o == nil {
		o = new(office)
		w.offices[name] = o
	}
	o.watchers++
	return &o.filled, func() {
		w.mu.Lock()
		defer w.mu.Unlock()
		if o.watchers--; o.watchers == 0 {
			delete(w.offices, name)
		}
	}
}

func (w *waiters) granted(r request) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if id := (ownedID{r.Owner, r.ID}); w.requests[id] != nil {
		w.requests[id] <- r.Token
		delete(w.requests, id)
	}
	if o := w.offices[r.Name]; o != nil && !r.Shared {
		o.filled.Fire()
	}
}
