package quorum

import (
	"cmp"
	"math"
	"strings"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/replica/internal/record"
)

// Position is how far a log has come, in the terms of the first release.
type Position struct {
	Index   uint64 // a [Point.Count]
	Ops     uint64
	Forced  uint64
	Members []isis.ProcessID
}

// report is what a replica says in the lobby.
type report struct {
	from     isis.ProcessID
	copy     string
	position Position
	lost     []string
	old      bool // it runs the first release
	details
}

// details are the part of a report that the first release lacks.
type details struct {
	Forced  uint64
	Seats   Seats
	Place   Place
	Trusted Place
	Used    bool
	Root    uint64
	Note    Note
	Damaged bool
	Torn    bool           // its last write is bad, and may have been synced
	Backs   isis.ProcessID // the leader to which it promised Note.Promised, in this lobby
}

// sentReport is the first release's format. That refuses unknown fields, so the details travel as one more lost copy.
type sentReport struct {
	Copy     string
	Position Position
	Lost     []string
}

const detailsPrefix = "\x00details"

func (r *report) encode() []byte {
	details := string(record.Append([]byte(detailsPrefix), &r.details))
	sent := sentReport{r.copy, r.position, append([]string{details}, r.lost...)}
	// A replica of the first release must neither count a damaged copy as present, nor lead a group that has seats.
	if r.Damaged {
		sent.Copy += DamagedSuffix
	} else if r.seated() {
		sent.Position.Forced = math.MaxUint64
	}
	return record.Append(nil, &sent)
}

func parseReport(from isis.ProcessID, b []byte) (*report, error) {
	var sent sentReport
	if record.Decode(b, &sent) != nil {
		return nil, ErrUnknownFormat
	}
	r := &report{from: from, copy: sent.Copy, position: sent.Position, lost: sent.Lost, old: true}
	if len(sent.Lost) == 0 || !strings.HasPrefix(sent.Lost[0], detailsPrefix) {
		return r, nil
	}
	if record.Decode([]byte(sent.Lost[0][len(detailsPrefix):]), &r.details) != nil || r.seated() && !r.Seats.valid() {
		return nil, ErrUnknownFormat
	}
	r.copy, r.lost, r.old, r.position.Forced = strings.TrimSuffix(r.copy, DamagedSuffix), sent.Lost[1:], false, r.Forced
	return r, nil
}

func (r *report) seated() bool { return r.Seats.Count > 0 }

// compareLogs puts the fresher of two logs of one history with seats last.
func compareLogs(a, b *report) int {
	return cmp.Or(a.Trusted.compare(b.Trusted), a.Place.compare(b.Place), compareNames(a, b))
}

// compareHistories is for any other two, and without seats is the order of the first release. Forced counts first, so
// that the copies that an operator recovered with Lost beat the one that was given up. Ops counts before Index, because
// views raise Index too: a group that was founded and never served must not beat one with operations.
func compareHistories(a, b *report) int {
	p, q := a.position, b.position
	return cmp.Or(cmp.Compare(p.Forced, q.Forced), cmp.Compare(p.Ops, q.Ops),
		cmp.Compare(flag(a.seated()), flag(b.seated())), cmp.Compare(p.Index, q.Index), compareNames(a, b))
}

func compareNames(a, b *report) int {
	return cmp.Or(cmp.Compare(a.copy, b.copy), a.from.Compare(b.from))
}
