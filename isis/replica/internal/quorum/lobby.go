package quorum

import (
	"maps"
	"slices"

	"github.com/isis-go/toolkit/isis"
)

// Lobby is one copy's part in a second group, where the replicas of a group with no members meet and report.
//
// Reports hold only until the group next has members. So the caller watches the group from before it enters. Once that
// has members the caller casts no more reports, and must not use a Lead, even if the group is empty again.
//
// Nothing but a promise is written before the group is created, and that is an entry like any other. So a failure
// during recovery is just another failure.
type Lobby struct {
	log     *Log
	own     report
	unsent  bool
	members []isis.ProcessID
	reports map[isis.ProcessID]*report
}

// Disk is what opening a copy's directory showed.
type Disk struct {
	Damaged bool // the log is then empty, but for its note
	Torn    bool
}

// NewLobby needs a log that is all on disk, and whose committed entries have been applied.
func NewLobby(log *Log, self isis.ProcessID, at Point, disk Disk, lost []string) *Lobby {
	s := &log.last
	return &Lobby{log: log, reports: map[isis.ProcessID]*report{}, own: report{
		from: self, copy: log.Copy, lost: lost, position: Position{at.Count, s.Ops, s.Forced, s.Members},
		details: details{
			Forced: s.Forced, Seats: s.Seats, Place: s.Place, Trusted: s.Trusted(), Damaged: disk.Damaged, Torn: disk.Torn,
			Used: s.Used, Root: s.Root,
		},
	}}
}

// View takes a view of the lobby.
func (l *Lobby) View(v isis.View) {
	l.members, l.unsent = v.Members, l.unsent || len(v.Joined) > 0
	maps.DeleteFunc(l.reports, func(p isis.ProcessID, _ *report) bool { return !slices.Contains(v.Members, p) })
}

// Deliver takes a report, which comes by CBCAST.
func (l *Lobby) Deliver(from isis.ProcessID, body []byte) error {
	r, err := parseReport(from, body)
	if err != nil {
		return err
	}
	if l.reports[from] = r; r.Backs == from && r.Note.Promised > l.log.note.Promised && !l.own.Damaged {
		l.promise(r.Note.Promised, from)
	}
	return nil
}

func (l *Lobby) promise(t Term, leader isis.ProcessID) {
	l.log.note.Promised, l.own.Backs, l.unsent = t, leader, true
	l.log.writeNote()
}

// Step is what a copy in the lobby should do next. All of it is zero while reports are missing.
type Step struct {
	// Report is to be cast to the lobby, once [Log.Writes] are on disk.
	Report []byte
	// Lead is set if this copy is to create the group. It stays in the lobby until it has, or those left there could
	// start one without it.
	Lead    *Lead
	Leader  string   // the copy that is to, if nobody is waited for
	Waiting *Waiting // otherwise
	// Strangers come with Waiting.
	Strangers Strangers
	// Barren says that no intact copy here has a history, beyond a backup.
	Barren bool
}

// Step is to be called after each input.
func (l *Lobby) Step() (step Step) {
	if reports := l.all(); len(reports) > 0 {
		v := judge(l.log.Config, reports)
		step.Waiting, step.Strangers, step.Barren = v.waiting, v.strangers, v.best == nil || v.best.untouched()
		if v.best != nil && v.waiting == nil {
			if step.Leader = v.best.copy; v.best.from == l.own.from {
				step.Lead = l.lead(v, reports)
			}
		}
	}
	if l.unsent {
		l.unsent, l.own.Note = false, l.log.note
		step.Report = l.own.encode()
	}
	return step
}

// all returns no reports until every copy in the lobby has made one.
func (l *Lobby) all() (reports []*report) {
	for _, p := range l.members {
		if r := l.reports[p]; r != nil {
			reports = append(reports, r)
		} else if _, durable := CopyOf(l.log.Group, p); durable {
			return nil
		}
	}
	return reports
}

// lead returns nil until all who can have promised this copy a term that is higher than any they knew.
func (l *Lobby) lead(v verdict, reports []*report) *Lead {
	if !v.best.seated() {
		return &Lead{Forced: v.forced}
	}
	bid := l.log.note.Promised
	highest, outbid, backed := bid, l.own.Backs != l.own.from, true
	for _, r := range reports {
		if r.Damaged || r.old {
			continue
		}
		backs := r.Backs == l.own.from && r.Note.Promised == bid
		highest, backed = max(highest, r.Note.Promised, r.Place.Stamp.Term), backed && backs
		outbid = outbid || r.Place.Stamp.Term >= bid || !backs && r.Note.Promised >= bid
	}
	switch {
	case outbid:
		l.promise(highest+1, l.own.from)
	case backed && v.forced:
		return &Lead{Term: bid, Forced: true, Seats: forcedSeats(v.best)}
	case backed:
		return &Lead{Term: bid}
	}
	return nil
}
