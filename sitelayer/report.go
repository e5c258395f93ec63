package sitelayer

import (
	"slices"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/wire"
)

// reportVersion numbers a site's reports from 1.
type reportVersion uint64

// access is how well a site reaches another.
type access uint8

const (
	noAccess     access = iota
	someAccess          // by a relay, or by a path that is failing
	directAccess        // well enough to relay for others
)

// entry is what a report says of one site.
type entry struct {
	site    ids.SiteID
	access  access
	missing int // if not zero, asks others to test whether a frame of this size reaches the site (stuck.go)
}

// report is whom a peer reaches.
type report struct {
	version reportVersion
	access  map[ids.SiteID]access
	missing []entry
}

// ownReport is whom this site reaches.
type ownReport struct {
	version reportVersion
	entries []entry
	encoded []byte
	unsent  bool // the peers have not all been greeted with it
}

func appendReport(b []byte, entries []entry) []byte {
	return wire.AppendList(b, entries, func(b []byte, e entry) []byte {
		return wire.AppendUint(wire.AppendUint(wire.AppendSite(b, e.site), e.access), e.missing)
	})
}

func readReport(b []byte) ([]entry, error) {
	r := wire.NewReader(b)
	var entries []entry
	for n := r.Int(maxLinks); n > 0 && r.Err() == nil; n-- {
		entries = append(entries, entry{r.Site(), access(r.Int(int(directAccess))), r.Int(len(zeros))})
	}
	return entries, r.Finish()
}

// takeReport also opens links to the peer's neighbours, since this site may be able to reach them only by relay.
func (l *Layer) takeReport(k *link, version reportVersion, entries []entry) {
	k.report = report{version: version, access: make(map[ids.SiteID]access, len(entries))}
	for _, e := range entries {
		k.report.access[e.site] = e.access
		if e.missing > 0 {
			k.report.missing = append(k.report.missing, e)
		}
		if e.access == directAccess && e.site.Name != l.Self.Name {
			l.hearOf(e.site)
		}
	}
	l.stale = true
}

// updateReport lists whom this site reaches, members first. A loss of access is urgent and is sent at once, since a
// view change may be waiting for it. A gain waits for the next tick, or a starting cluster would send a report to
// everybody for each connection made.
func (l *Layer) updateReport(urgent bool) {
	var room [ids.MaxSites]entry
	entries := room[:0]
	for _, members := range [...]bool{true, false} {
		for _, k := range l.active {
			if k.member == members && (k.access != noAccess || k.missing > 0) && len(entries) < maxLinks {
				entries = append(entries, entry{k.peer, k.access, k.missing})
			}
		}
	}
	if !slices.Equal(entries, l.report.entries) {
		l.report = ownReport{l.report.version + 1, append([]entry(nil), entries...), appendReport(nil, entries), true}
	}
	if urgent {
		l.publish()
	}
}

// publish sends a changed report to every reachable site.
func (l *Layer) publish() {
	if !l.report.unsent {
		return
	}
	l.report.unsent = false
	for _, k := range l.active {
		if k.reachable {
			l.greet(k)
		}
	}
}
