package replica

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/isis-go/toolkit/internal/pulse"
	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/replica/internal/quorum"
)

// levelCheck is how often a replica asks whether the cluster's level has risen.
const levelCheck = time.Second

// router sends a session's requests the way that the rules say.
type router struct {
	confirmed bool
	sequenced atomic.Bool // for good
	// optimistic is set once the cluster is known to have sequencers. At level 1 an optimistic cast could reach a
	// failing member in another order.
	optimistic atomic.Bool
	due        chan struct{} // nudged when the rules may have something to cast

	levelStale   atomic.Bool
	askingLevel  chan struct{} // has a token while the next two are in use
	levelAskedAt time.Time
	levelErr     error

	routeMu  sync.Mutex
	route    quorum.Route
	casting  int // requests that were given the route Labelled, and are not yet cast
	rerouted pulse.Pulse
}

func (s *session) setRoute(route quorum.Route) {
	s.routeMu.Lock()
	defer s.routeMu.Unlock()
	s.route = route
	s.sequenced.Store(route == quorum.Sequenced)
	s.rerouted.Fire()
}

func (s *session) idle() bool {
	s.routeMu.Lock()
	defer s.routeMu.Unlock()
	return s.casting == 0
}

func (s *session) request(ctx context.Context, q quorum.Request) error {
	room := borrow()
	defer room.giveBack()
	room.bytes = q.Append(room.bytes)
	body := room.bytes
	for !s.sequenced.Load() {
		s.routeMu.Lock()
		if s.route == quorum.Labelled {
			s.casting++
			s.routeMu.Unlock()
			return s.requestLabelled(ctx, body)
		}
		held, rerouted := s.route == quorum.Held, s.rerouted.Next()
		if s.routeMu.Unlock(); held {
			select {
			case <-rerouted:
			case <-ctx.Done():
				return ctx.Err()
			case <-s.ctx.Done():
				return context.Cause(s.ctx)
			}
		}
	}
	return s.cast(ctx, quorum.Cast{Route: quorum.Sequenced, Body: body})
}

func (s *session) requestLabelled(ctx context.Context, body []byte) error {
	defer s.doneCasting()
	if s.confirmed {
		return s.proc.GBCast(ctx, isis.To(s.group), body, isis.Label(s.group))
	}
	return s.cast(ctx, quorum.Cast{Route: quorum.Labelled, Body: body})
}

func (s *session) doneCasting() {
	s.routeMu.Lock()
	defer s.routeMu.Unlock()
	if s.casting--; s.casting == 0 && s.route == quorum.Held {
		pulse.Nudge(s.due)
	}
}

func (s *session) cast(ctx context.Context, c quorum.Cast) error {
	to := isis.To(s.group)
	switch {
	case c.Route == quorum.Aside:
		return s.proc.CBCast(ctx, to, c.Body, isis.Label(s.group+asideSuffix))
	case c.Route == quorum.Labelled:
		return s.proc.ABCast(ctx, to, c.Body, isis.Label(s.group))
	case s.optimistic.Load():
		return s.proc.ABCast(ctx, to, c.Body, isis.Sequenced(), isis.Optimistic())
	}
	return s.proc.ABCast(ctx, to, c.Body, isis.Sequenced())
}

const asideSuffix = "/synced"

// routeOf gives 0 for a message that no replica sent.
func (s *session) routeOf(msg *isis.Message) quorum.Route {
	switch {
	case msg.Renumbered:
		return quorum.Renumbered
	case msg.Sequenced:
		return quorum.Sequenced
	case msg.Label == s.group:
		return quorum.Labelled
	case msg.Label == s.group+asideSuffix:
		return quorum.Aside
	}
	return 0
}

// checkLevel returns nil if the cluster's level allows seats, and formats that the first release lacks.
func (s *session) checkLevel(ctx context.Context) error {
	if s.optimistic.Load() {
		return nil
	}
	select {
	case s.askingLevel <- struct{}{}:
	case <-ctx.Done():
		return ctx.Err()
	}
	result := make(chan error, 1)
	go func() {
		defer func() { <-s.askingLevel }()
		if !s.optimistic.Load() && (s.levelStale.Swap(false) || time.Since(s.levelAskedAt) >= levelCheck) {
			s.levelAskedAt, s.levelErr = time.Now(), s.askLevel()
		}
		result <- s.levelErr
	}()
	select {
	case err := <-result:
		return err
	case <-ctx.Done():
		return ctx.Err()
	}
}

// askLevel makes a join that names a resilience degree, which is refused below level 2 with the names of the old sites.
// It is to a group that nobody creates, so it changes nothing.
func (s *session) askLevel() error {
	g, err := s.proc.Join(s.ctx, s.group+"/level\x00", isis.Handler{}, isis.MustExist(), isis.Resilience(0))
	if err == nil {
		err = g.Leave(s.ctx)
	}
	if errors.Is(err, errors.ErrUnsupported) {
		_, why, _ := strings.Cut(err.Error(), "level 2: ") // what comes before speaks of the join
		return fmt.Errorf("%w: that needs a cluster at level 2; upgrade every site, and raise the level (%s)",
			errors.ErrUnsupported, cmp.Or(why, "this isisd is of the first release"))
	} else if err != nil && !errors.Is(err, isis.ErrNoGroup) {
		return err
	}
	s.optimistic.Store(true)
	return nil
}
