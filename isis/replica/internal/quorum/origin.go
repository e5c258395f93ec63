package quorum

import (
	"cmp"
	"fmt"
	"slices"
)

// A restored backup begins a new history. Its snapshot counts as that history's first operation, made in a life of its
// own, so the lineage keeps it apart from the history that the backup was taken of. The group is then founded as an
// empty one is, by copies that are empty or hold the same backup.

// Origin is the life in which a backup was restored. It is even, and the ID of every other life is odd. It is 0 for a
// history that began empty.
type Origin uint64

// NewOrigin makes an origin of random bits.
func NewOrigin(random uint64) Origin { return Origin(max(random&^1, 2)) }

// String is the backup's ID, for people.
func (o Origin) String() string { return fmt.Sprintf("%016x", uint64(o)) }

func originOf(life uint64) Origin { return Origin(life * (1 - life%2)) }

// Lineage is that of a restored state, which has had one operation.
func (o Origin) Lineage() Lineage { return Lineage{{ID: uint64(o)}} }

// Note is what a restored directory starts with, so that it knows its history even if its journal is damaged.
func (o Origin) Note(lastOp int64) Note {
	return Note{Ops: 1, Used: true, Root: uint64(o), LastOp: lastOp}
}

// Origin tells which backup the history began with.
func (s *Summary) Origin() Origin { return originOf(s.Root) }

// JustRestored tells whether the log is a backup, with no view since.
func (s *Summary) JustRestored() bool { return originOf(s.Life) != 0 }

// unfounded tells whether the history has had no operation but a restore.
func (s *Summary) unfounded() bool { return s.Ops == flag(s.Origin() != 0) }

// pledged tells whether the copy has, or had, operations, and so can take no other history.
func (r *report) pledged() bool {
	return r.Used || r.old && r.position.Ops > 0 || (r.Note.Used || r.Note.Past) && r.Note.Root != 0
}

func (r *report) origin() Origin {
	if r.Used {
		return originOf(r.Root)
	}
	return originOf(r.Note.Root)
}

func (r *report) restored() bool  { return r.Used && r.origin() != 0 }
func (r *report) unfounded() bool { return !r.seated() && r.position.Ops == flag(r.restored()) }

// untouched tells whether the copy is empty or just restored, and has never been a member.
func (r *report) untouched() bool {
	return r.position.Index == 0 || r.restored() && len(r.position.Members) == 0
}

// kin returns the reports of the copies that may share a history with one that is pledged.
func kin(of *report, reports []*report) []*report {
	// A replica of the first release does not say how its history began.
	unknown := slices.ContainsFunc(reports, func(r *report) bool { return r.old && r.pledged() })
	return slices.DeleteFunc(slices.Clone(reports), func(r *report) bool {
		if !r.pledged() || unknown && !of.untouched() && !r.untouched() {
			return false
		}
		if r.restored() && of.seated() && !r.seated() && !r.unfounded() && !of.Seats.Holds(r.copy) {
			return true // perhaps of another founding, and the seats decide without it
		}
		return r.origin() != of.origin() || r.restored() && r.seated() && of.seated() && !r.Seats.akin(&of.Seats)
	})
}

// akin tells whether two lists of seats come from one founding. One backup can be restored more than once.
func (s *Seats) akin(other *Seats) bool {
	grewFrom := func(s *Seats, history uint64) bool {
		return s.History == history || slices.ContainsFunc(s.Forks, func(f Fork) bool { return f.History == history })
	}
	return grewFrom(s, other.History) ||
		slices.ContainsFunc(other.Forks, func(f Fork) bool { return grewFrom(s, f.History) })
}

// Strangers are the copies in a lobby with which this one cannot start the group.
type Strangers struct {
	Histories []Copy // they have been in a group with another history
	Backups   []Copy // they hold a backup that this copy does not
}

// judge hears each history in the lobby by itself. One that can resume does so, a restored one first. Otherwise a
// backup is founded, if only one can be. Those who follow the leader with another history find that they have diverged.
func judge(cfg Config, reports []*report) verdict {
	if !slices.ContainsFunc(reports, func(r *report) bool { return r.origin() != 0 }) {
		return hear(cfg, reports, reports)
	}
	var resuming, founding []verdict
	for _, r := range reports {
		if r.position.Ops == 0 || !r.pledged() {
			continue
		}
		switch v := hear(cfg, kin(r, reports), reports); {
		case v.waiting != nil, v.best != r && v.best.pledged():
		case v.best.restored() && v.best.unfounded():
			founding = append(founding, v)
		default:
			resuming = append(resuming, v)
		}
	}
	if len(resuming) > 0 {
		return slices.MaxFunc(resuming, func(a, b verdict) int {
			return cmp.Or(cmp.Compare(flag(a.best.restored()), flag(b.best.restored())), compareHistories(a.best, b.best))
		})
	}
	if len(founding) == 1 {
		return founding[0]
	}
	return explain(cfg, reports)
}

// explain says what this copy's history is waiting for. An empty copy speaks for a restored one.
func explain(cfg Config, reports []*report) verdict {
	own := reports[slices.IndexFunc(reports, func(r *report) bool { return r.origin() != 0 })]
	if i := slices.IndexFunc(reports, func(r *report) bool { return r.copy == cfg.Copy && r.pledged() }); i >= 0 {
		own = reports[i]
	}
	family := kin(own, reports)
	v := hear(cfg, family, reports)
	if v.best != nil && v.waiting == nil {
		v.waiting = new(Waiting)
	}
	fresh := func(r *report) bool { return r.restored() && r.unfounded() }
	for _, r := range reports {
		switch c, isKin := (Copy{r.copy, r.from.Site()}), slices.Contains(family, r); {
		case !isKin && fresh(r):
			v.strangers.Backups = append(v.strangers.Backups, c)
		case !isKin, fresh(own) && r.Used && !fresh(r):
			v.strangers.Histories = append(v.strangers.Histories, c)
		}
	}
	return v
}
