package socket

import (
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/isis-go/toolkit/internal/port"
	"github.com/isis-go/toolkit/internal/pulse"
)

// A client that keeps to the flow control of package isis stays well within these. One that does not is ended.
const (
	// MaxInFlight bounds the cost of a client's casts that have not been released: two windows, both stretched.
	MaxInFlight port.Cost = 160 << 20
	// MaxInOneWindow is the bound at version 1, which has one window and no stretch.
	MaxInOneWindow port.Cost = 64 << 20
	// maxUnanswered bounds its other requests that may be waiting at the site, and likewise the groups that it watches.
	maxUnanswered = 1 << 18
	// holdsUpAbove is the least backlog for which a site keeps senders waiting. Past it, being alive is not enough.
	holdsUpAbove port.Cost = 2 << 20
)

func (v version) maxInFlight() port.Cost {
	if v < sequencing {
		return MaxInOneWindow
	}
	return MaxInFlight
}

// strikesToEvict divides the stall limit. Counting ticks makes a pause of the daemon itself cost a client only one.
const strikesToEvict = 8

// session stands in for a remote process at the site, and holds it to its bounds.
type session struct {
	stallAfter  time.Duration
	maxInFlight port.Cost
	news        chan struct{} // nudged when there are events
	over        chan struct{} // closed once Ended is among them
	failed      atomic.Bool   // the events that the writer holds are of no more use

	mu       sync.Mutex
	host     port.Host
	requests []port.Request
	events   []port.Event // flow control bounds them while the client reads, and eviction when it does not
	exiting  bool
	ended    bool
	failure  error

	inFlight   port.Cost
	unconsumed port.Cost // of the deliveries passed to the writer
	unanswered int
	unadmitted int // Monitors since the last Flushed. They have no answer, so package isis flushes now and then
	watching   map[string]bool

	prober  *time.Timer
	probing bool
	silence int // ticks since the client last wrote
	idle    int // ticks for which it has held senders up and consumed nothing
}

func newSession(stallAfter time.Duration) *session {
	return &session{stallAfter: stallAfter, news: make(chan struct{}, 1), over: make(chan struct{}), watching: map[string]bool{}}
}

func (s *session) Take(into []port.Request) []port.Request {
	s.mu.Lock()
	defer s.mu.Unlock()
	into = append(into, s.requests...)
	s.requests = recycle(s.requests)
	return into
}

func (s *session) Receive(events []port.Event) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, e := range events {
		if s.ended {
			return
		}
		s.events = append(s.events, e)
		switch e := e.(type) {
		case *port.Released:
			s.inFlight -= e.Cost
		case *port.Flushed: // so all that came before it was admitted
			s.unadmitted = 0
		case *port.Ended:
			if e.Cause == port.SlowConsumer {
				s.failure = fmt.Errorf("its site evicted it: %s", e.Detail)
				s.dropEventsFor(e)
			}
			s.end()
		}
	}
	pulse.Nudge(s.news)
}

// submit passes a request on, or says which bound it breaks. The site is woken for the last of a run only.
func (s *session) submit(r port.Request, last bool) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.silence = 0; !s.exiting && !s.ended {
		wanted, err := s.account(r)
		if err != nil {
			return err
		}
		if wanted {
			s.requests = append(s.requests, r)
		}
	}
	if last && len(s.requests) > 0 {
		s.host.Wake()
	}
	return nil
}

// account reports whether the site needs the request.
func (s *session) account(r port.Request) (wanted bool, err error) {
	wanted = true
	switch r := r.(type) {
	case *port.Cast:
		if s.inFlight += port.CostOf(r.Payload); s.inFlight > s.maxInFlight {
			return false, fmt.Errorf("it ignored flow control, and has over %d MiB in flight", s.maxInFlight>>20)
		}
	case *port.Consumed:
		r.Cost = min(r.Cost, s.unconsumed)
		s.unconsumed -= r.Cost
		if wanted = r.Cost > 0; wanted {
			s.idle = 0
		}
	case *port.Exit:
		s.exiting = true
	case *port.Watch:
		s.watching[r.Group] = true
		s.unanswered++
	case *port.Unwatch:
		wanted = s.watching[r.Group]
		delete(s.watching, r.Group)
	case *port.Monitor:
		s.unadmitted++
	default:
		s.unanswered++
	}
	if max(s.unanswered, s.unadmitted, len(s.watching), len(s.requests)) > maxUnanswered {
		return false, fmt.Errorf("it has over %d requests or watches outstanding", maxUnanswered)
	}
	return wanted, nil
}

// nextEvents waits for events, and swaps an empty queue for them. Answers are counted here, and not on receipt, so that
// a client cannot pile them up by asking without reading.
func (s *session) nextEvents(empty []port.Event) (events []port.Event, last bool) {
	<-s.news
	s.mu.Lock()
	defer s.mu.Unlock()
	events, s.events = s.events, empty
	for _, e := range events {
		switch e := e.(type) {
		case *port.Delivery:
			s.unconsumed += port.CostOf(e.Payload)
		case *port.View, *port.Watched, *port.Refused, *port.Flushed, *port.Found:
			s.unanswered = max(0, s.unanswered-1)
		}
	}
	s.armProber()
	return events, s.ended
}

// armProber watches a client for as long as it owes Consumed. One that is frozen with a full backlog holds its senders
// up, so nothing more is written to it, and no write would ever time out.
func (s *session) armProber() {
	if s.probing || s.unconsumed == 0 || s.ended {
		return
	}
	s.probing = true
	if tick := s.stallAfter / strikesToEvict; s.prober == nil {
		s.prober = time.AfterFunc(tick, s.probe)
	} else {
		s.prober.Reset(tick)
	}
}

// probe sends a Released of nothing, which a live client answers with a Consumed, if only of nothing.
func (s *session) probe() {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.probing = false; s.unconsumed == 0 || s.ended || s.exiting {
		return
	}
	if s.silence++; s.silence > strikesToEvict {
		s.failLocked(port.SlowConsumer, s.errUnread())
		return
	}
	if s.unconsumed <= holdsUpAbove {
		s.idle = 0
	} else if s.idle++; s.idle > strikesToEvict {
		s.failLocked(port.SlowConsumer, fmt.Errorf("isisd evicted it, because it consumed none of its %d MiB of deliveries for %v",
			s.unconsumed>>20, s.stallAfter))
		return
	}
	s.events = append(s.events, &port.Released{})
	pulse.Nudge(s.news)
	s.armProber()
}

func (s *session) errUnread() error {
	return fmt.Errorf("isisd evicted it, because it took nothing from its socket for %v", s.stallAfter)
}

// fail ends the process after the requests that it has made, and has the writer tell it why and nothing else.
func (s *session) fail(cause port.Cause, why error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.failLocked(cause, why)
}

func (s *session) failLocked(cause port.Cause, why error) {
	if s.ended {
		return
	}
	if !s.exiting {
		s.requests, s.failure = append(s.requests, &port.Exit{Failed: true}), why
	}
	s.host.Wake()
	s.dropEventsFor(&port.Ended{Cause: cause, Detail: why.Error()})
	s.end()
	pulse.Nudge(s.news)
}

// dropEventsFor frees a backlog that the client would only have to read through before it learnt that it has ended.
func (s *session) dropEventsFor(last *port.Ended) {
	s.failed.Store(true)
	s.events = []port.Event{last}
}

func (s *session) end() {
	s.ended = true
	close(s.over)
	if s.prober != nil {
		s.prober.Stop()
	}
}

// outcome is why the process failed, or nil if it exited or ended with its site.
func (s *session) outcome() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.failure
}
