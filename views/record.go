package views

import (
	"errors"
	"fmt"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/wire"
)

// record is all that a site must not forget if a later incarnation is to vote in its seat.
type record struct {
	disk diskID

	// log ends with the latest committed view known here. Before that come those that one of its members may lack.
	log []*entry

	// These concern the view after the last of the log.
	promised     ballot
	acknowledged proposal
}

// latest is nil until a view is known.
func (r *record) latest() *entry {
	if len(r.log) == 0 {
		return nil
	}
	return r.log[len(r.log)-1]
}

func (r *record) viewID() ids.ViewID {
	if e := r.latest(); e != nil {
		return e.id
	}
	return 0
}

func (r *record) viewLevel() ids.Level {
	if e := r.latest(); e != nil {
		return e.level
	}
	return 0
}

// level is the lowest that can express the record. It is also the version of the format that the record is stored in,
// so an older release can open it for as long as the cluster's level allows that release.
func (r *record) level() ids.Level { return max(ids.FirstLevel, r.viewLevel(), r.acknowledged.level()) }

func (r *record) encode(name string) []byte {
	f := format(r.level())
	b := wire.AppendUint(wire.AppendString(wire.AppendUint(nil, f), name), r.disk)
	return f.appendProposal(appendBallot(wire.AppendList(b, r.log, f.appendEntry), r.promised), r.acknowledged)
}

func decodeRecord(b []byte, self ids.SiteID, speaks ids.Level) (record, error) {
	r := wire.NewReader(b)
	v := r.Uint()
	if v > uint64(speaks) {
		return record{}, fmt.Errorf("it has format %d, and this release reads up to %d: run a newer release", v, speaks)
	} else if v == 0 {
		r.Fail("no format version")
	}
	f, name := format(v), r.Name()
	rec := record{disk: diskID(r.Uint()), log: f.readLog(r), promised: readBallot(r)}
	var founding Founding
	if e := rec.latest(); e != nil {
		founding = e.founding
	}
	if rec.acknowledged = f.readProposal(r, founding, rec.viewID()); rec.disk == 0 {
		r.Fail("no identity")
	}
	if rec.acknowledged.entry != nil && rec.acknowledged.level() < rec.viewLevel() {
		r.Fail("a level that falls")
	}
	switch err := r.Finish(); {
	case err != nil:
		return record{}, err
	case name != self.Name:
		return record{}, fmt.Errorf("it belongs to site %q, not %q", name, self.Name)
	case founding != 0 && rec.latest().has(self):
		return record{}, errors.New("this incarnation has run before")
	}
	return rec, nil
}
