package replica

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/isis-go/toolkit/internal/pulse"
	"github.com/isis-go/toolkit/isis"
)

// lobby is where the replicas of a group with no members meet, and gathers their reports.
type lobby struct {
	*session
	own     report
	stop    func(error) // ends the replica
	changed pulse.Pulse
	leaving atomic.Bool

	lobbyMu sync.Mutex
	exists  bool // the group has had members since this replica came
	members []isis.ProcessID
	reports map[isis.ProcessID]report
}

func (l *lobby) name() string { return l.group + "/recovery" }

func (l *lobby) enter() (leave func() error, err error) {
	stop, err := l.proc.Watch(l.group, func(_ context.Context, v isis.View) {
		l.update(func() { l.exists = l.exists || len(v.Members) > 0 })
	})
	if err != nil {
		return nil, err
	}
	g, err := l.proc.Join(l.ctx, l.name(), isis.Handler{View: l.onLobbyView, Message: l.onReport}, isis.MembersOnly())
	return func() error {
		stop()
		l.leaving.Store(true)
		return g.Leave(l.ctx)
	}, err
}

func (l *lobby) update(edit func()) {
	l.lobbyMu.Lock()
	defer l.lobbyMu.Unlock()
	edit()
	l.changed.Fire()
}

func (l *lobby) onLobbyView(ctx context.Context, v isis.View) {
	l.update(func() {
		l.members = v.Members
		maps.DeleteFunc(l.reports, func(p isis.ProcessID, _ report) bool { return !slices.Contains(v.Members, p) })
	})
	if len(v.Joined) == 0 {
		return
	}
	if l.isSquatter(v.Members[0]) {
		l.stop(fmt.Errorf("%w: group %q needs the name %q for recovery, and other replicas have it; rename either group",
			ErrIncompatible, l.group, l.name()))
		return
	}
	encoded, err := encode(&l.own)
	if err == nil {
		err = l.proc.CBCast(ctx, isis.To(l.name()), encoded, isis.Label(l.name()))
	}
	// The process may have left before its handler saw this view. The group exists by then, so no report is needed.
	if err != nil && !l.leaving.Load() {
		l.end(err)
	}
}

// isSquatter tells whether p is a replica of a group that has the lobby's name. A report would stop it.
func (l *lobby) isSquatter(p isis.ProcessID) bool {
	_, durable := copyOf(l.name(), p)
	return durable || p.Name() == l.name()
}

func (l *lobby) onReport(_ context.Context, msg *isis.Message) {
	var r report
	if msg.Label != l.name() {
		return
	}
	if decode(msg.Body, &r) != nil {
		l.end(errUnknownFormat)
		return
	}
	l.update(func() { l.reports[msg.From] = r })
}

// look returns no reports until every replica in the lobby has made one.
func (l *lobby) look() (exists bool, reports []report) {
	l.lobbyMu.Lock()
	defer l.lobbyMu.Unlock()
	for _, p := range l.members {
		if r, ok := l.reports[p]; ok {
			reports = append(reports, r)
		} else if _, durable := copyOf(l.group, p); durable {
			return l.exists, nil
		}
	}
	return l.exists, reports
}
