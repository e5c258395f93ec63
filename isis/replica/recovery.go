package replica

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/isis-go/toolkit/isis"
)

// Recovery finds the last to fail, after Skeen, and §3.1 of Birman and Joseph. Replicas that find their group empty meet
// in a second group, the lobby, and report their positions. The freshest creates the group again once every member of
// its last view is there, and the others join it in the usual way.
//
// Why no disk holds more: all disks hold prefixes of one history, views included. Take the first replica that synced
// something beyond the freshest report. Either it was in that report's last view, and then it is in the lobby and would
// have reported so, or it joined later. But a joiner gets the state only after its donor has synced the view that admits
// it, so it was not the first.
//
// Nothing is written before the group is created, and that is an entry like any other. So a failure during recovery is
// just another failure.

// report is what a replica says in the lobby.
type report struct {
	Copy     string
	Position position
	Lost     []string
}

// verdict is what a full set of reports allows.
type verdict struct {
	leader  string // the copy that is to create the group, once nobody is waited for
	forced  bool
	waiting *WaitingError
}

func judge(group string, founders int, reports []report) verdict {
	best := slices.MaxFunc(reports, func(a, b report) int { return cmp.Or(a.Position.compare(b.Position), cmp.Compare(a.Copy, b.Copy)) })
	present, lost := map[string]bool{}, map[string]bool{}
	for _, r := range reports {
		present[r.Copy] = true
		for _, id := range r.Lost {
			lost[id] = true
		}
	}
	v, waiting := verdict{leader: best.Copy}, WaitingError{Group: group}
	last := best.Position.Members
	if best.Position.Ops == 0 && founders > 1 {
		waiting.Founders = max(0, founders-len(present))
		// No copy here has an operation, but each may have been in an earlier attempt to found the group. Any such
		// attempt may have succeeded among its other members, so wait for the members of them all.
		last = nil
		for _, r := range reports {
			last = append(last, r.Position.Members...)
		}
	}
	for _, p := range last {
		switch c, durable := copyOf(group, p); {
		case !durable || present[c.ID]:
		case lost[c.ID]:
			v.forced = true
		default:
			present[c.ID] = true // so that it is named once
			waiting.For = append(waiting.For, c)
		}
	}
	if waiting.Founders > 0 || len(waiting.For) > 0 {
		v.waiting = &waiting
	}
	return v
}

// joinOrRecover joins the group if it has members, and otherwise waits until it may have them again.
func (r *Replica[S]) joinOrRecover(m *member[S]) error {
	// The position that is reported, or that a snapshot replaces, must be the one on disk.
	if err := r.journal.WaitForAll(m.ctx); err != nil {
		return err
	}
	if err := m.join(isis.MustExist()); !errors.Is(err, isis.ErrNoGroup) {
		return err
	}
	own := report{r.journal.ID(), r.position(), r.lost}
	l := &lobby{session: m.session, own: own, stop: m.stop, reports: map[isis.ProcessID]report{}}
	leave, err := l.enter()
	if err != nil {
		return err
	}
	how := isis.MustExist()
	lead, err := r.awaitVerdict(l)
	if err != nil {
		return err
	}
	r.setStatus(nil, fmt.Errorf("replica: joining group %q", r.group))
	if lead != nil {
		how, m.forced = isis.MembersOnly(), lead.forced
	}
	// The leader stays in the lobby until the group exists, or those left there could start one without it.
	if err := m.join(how); err != nil {
		return err
	}
	return leave()
}

// awaitVerdict returns a verdict if this replica is to create the group, and nil if another has.
func (r *Replica[S]) awaitVerdict(l *lobby) (*verdict, error) {
	for {
		changed := l.changed.Next()
		quorum, status := l.proc.Quorum()
		exists, reports := l.look()
		if exists {
			return nil, nil
		}
		if reports != nil && status == nil {
			if v := judge(r.group, r.founders, reports); v.waiting != nil {
				status = v.waiting
			} else if v.leader == l.own.Copy {
				return &v, nil
			} else {
				status = fmt.Errorf("replica: group %q is waiting for copy %s to start it", r.group, v.leader)
			}
		}
		if status != nil {
			r.setStatus(nil, status)
		}
		select {
		case <-changed:
		case <-quorum:
		case <-l.ctx.Done():
			return nil, context.Cause(l.ctx)
		}
	}
}
