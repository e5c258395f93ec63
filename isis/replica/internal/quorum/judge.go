package quorum

import (
	"slices"

	"github.com/isis-go/toolkit/isis"
)

// The freshest copy creates the group again once no absent disk can hold more that was answered.
//
// With seats, that is when a majority of them is present. Without, it is when every member of its last view is: the
// last to fail, after Skeen, and §3.1 of Birman and Joseph. All disks then hold prefixes of one history, views
// included. Take the first copy that synced something beyond the freshest report. Either it was in that report's last
// view, and then it is in the lobby and would have reported so, or it joined later. But a joiner gets the state only
// after its donor has synced the view that admits it, so it was not the first.

// verdict is what a full set of reports allows.
type verdict struct {
	best      *report  // is to create the group; nil if all are damaged
	waiting   *Waiting // nil if it may
	forced    bool
	strangers Strangers // while it waits
}

// hearing is one judgement of the reports that may be of one history.
type hearing struct {
	Config
	reports []*report
	intact  []*report
	lobby   []*report // with those of other histories, which hold nothing of this one
	verdict
}

func hear(cfg Config, reports, lobby []*report) verdict {
	h := hearing{Config: cfg, reports: reports, lobby: lobby}
	h.intact = slices.DeleteFunc(slices.Clone(reports), func(r *report) bool { return r.Damaged })
	if len(h.intact) == 0 {
		return verdict{}
	}
	h.best = freshest(h.intact)
	var w Waiting
	if h.best.seated() {
		w.Seats, w.For = h.lackingSeats()
	} else {
		w.Founders, w.For = h.lackingMembers()
	}
	if elders := h.lackingElders(); len(elders) > 0 {
		w.Seats, w.For = 0, union(w.For, elders)
	}
	needed := len(w.For)
	w.For = without(w.For, h.lost)
	w.Damaged = without(w.For, func(id string) bool {
		return !slices.ContainsFunc(lobby, func(r *report) bool { return r.copy == id && r.Damaged })
	})
	if w.Seats = min(w.Seats, len(w.For)); w.Founders > 0 || len(w.For) > 0 {
		h.waiting = &w
	}
	h.forced = len(w.For) < needed
	return h.verdict
}

func freshest(reports []*report) *report {
	restored := slices.ContainsFunc(reports, (*report).restored)
	outdone := func(r *report) bool {
		return restored && !r.pledged() || r.seated() && slices.ContainsFunc(reports, func(other *report) bool {
			return other.Seats.History == r.Seats.History && compareLogs(r, other) < 0
		})
	}
	return slices.MaxFunc(slices.DeleteFunc(slices.Clone(reports), outdone), compareHistories)
}

func (h *hearing) present(id string) bool {
	return slices.ContainsFunc(h.lobby, func(r *report) bool { return r.copy == id && !r.Damaged })
}

func (h *hearing) lost(id string) bool {
	return slices.ContainsFunc(h.reports, func(r *report) bool { return slices.Contains(r.lost, id) })
}

// lackingSeats returns no copies if those present are enough.
//
// A copy whose last write is bad may have synced entries beyond the best log, and been damaged since. Those cannot have
// been answered if a majority is known to lack them (Alagappan and others, "Protocol-Aware Recovery for Consensus-Based
// Storage"). But a power cut can tear every copy's last write, so no more than a minority are taken to be damaged.
func (h *hearing) lackingSeats() (more int, absent []Copy) {
	seats := &h.best.Seats
	promises := func(id string) bool {
		return slices.ContainsFunc(h.intact, func(r *report) bool { return r.copy == id && !r.old })
	}
	inDoubt := func(id string) bool {
		return slices.ContainsFunc(h.intact, func(r *report) bool {
			return r.copy == id && r.Torn && r.Note.History == seats.History &&
				r.Note.Stamp.compare(h.best.Trusted.Stamp) >= 0
		})
	}
	more, absent = seats.lacking(promises)
	for _, holders := range [][]Copy{seats.Holders, seats.Former} {
		doubtful := min(len(holders)-len(without(holders, inDoubt)), (len(holders)-1)/2)
		more = max(more, len(without(holders, promises))+doubtful-majority(holders)+1)
	}
	if more == 0 {
		return 0, nil
	}
	return more, absent
}

func (h *hearing) lackingMembers() (founders int, absent []Copy) {
	last := CopiesAmong(h.Group, h.best.position.Members)
	if needed := max(h.Founders, h.Copies); h.best.unfounded() && needed > 1 {
		var here []Copy
		// No copy here has an operation, but each may have been in an earlier attempt to found the group. Any such
		// attempt may have succeeded among its other members, so wait for the members of them all.
		for _, r := range h.intact {
			if here = union(here, []Copy{{ID: r.copy}}); r.restored() == h.best.restored() {
				last = union(last, CopiesAmong(h.Group, r.position.Members))
			}
		}
		founders = max(0, needed-len(here))
	}
	// A damaged copy is not waited for if an intact one has all that it answered. Its own last view then counts too.
	var excused []Copy
	for i := 0; i < len(last); i++ {
		for _, r := range h.reports {
			if r.Damaged && r.copy == last[i].ID && h.backedUp(r) {
				excused, last = append(excused, last[i]), union(last, CopiesAmong(h.Group, r.Note.Members))
			}
		}
	}
	return founders, without(last, func(id string) bool { return h.present(id) || has(excused, id) })
}

// backedUp tells whether one of a damaged copy's backups is here, and last knew it as the process that wrote the note.
// The first release may have run on the directory since, and writes none.
func (h *hearing) backedUp(damaged *report) bool {
	isItself := func(p isis.ProcessID) bool { c, _ := CopyOf(h.Group, p); return c.ID == damaged.copy }
	return slices.ContainsFunc(h.intact, func(r *report) bool {
		return has(damaged.Note.Backups, r.copy) && !slices.ContainsFunc(r.position.Members, func(p isis.ProcessID) bool {
			return isItself(p) && !slices.Contains(damaged.Note.Members, p)
		})
	})
}

// lackingElders keeps a history without operations from starting while a copy that may have some is away or damaged.
func (h *hearing) lackingElders() (absent []Copy) {
	if h.best.position.Ops > flag(h.best.restored()) || h.best.restored() && h.best.seated() {
		return nil
	}
	for _, r := range h.reports {
		mayHaveMore := r.Note.Past || !h.best.seated() && h.best.untouched()
		// A backup replaces whatever an empty copy has seen. Only one that had operations since the restore knows better.
		if mayHaveMore && (!h.best.restored() || r.pledged()) {
			absent = union(absent, r.Note.Seen)
		}
		if r.Damaged && h.best.untouched() {
			absent = union(absent, []Copy{{r.copy, r.from.Site()}})
		}
	}
	return without(absent, h.present)
}

// forcedSeats go to the leader alone, and the others take theirs as they join. One that has diverged never can, and so
// must not be needed for a majority.
func forcedSeats(leader *report) *Seats {
	old := &leader.Seats
	return &Seats{Version: old.Version + 1, Count: old.Count, Holders: []Copy{{leader.copy, leader.from.Site()}}}
}
