package views

import (
	"errors"
	"fmt"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/wire"
)

const recordVersion = 1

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

func (r *record) encode(name string) []byte {
	b := wire.AppendUint(wire.AppendString(wire.AppendUint(nil, recordVersion), name), r.disk)
	return appendProposal(appendBallot(wire.AppendList(b, r.log, appendEntry), r.promised), r.acknowledged)
}

func decodeRecord(b []byte, self ids.SiteID) (record, error) {
	r := wire.NewReader(b)
	if v := r.Uint(); v > recordVersion {
		return record{}, fmt.Errorf("it has format %d, and this release reads up to %d: run a newer release", v, recordVersion)
	} else if v == 0 {
		r.Fail("no format version")
	}
	name := r.Name()
	rec := record{disk: diskID(r.Uint()), log: readLog(r), promised: readBallot(r)}
	var founding Founding
	if e := rec.latest(); e != nil {
		founding = e.founding
	}
	if rec.acknowledged = readProposal(r, founding, rec.viewID()); rec.disk == 0 {
		r.Fail("no identity")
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
