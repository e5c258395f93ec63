package bcast

import (
	"slices"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/port"
	"github.com/isis-go/toolkit/internal/wire"
)

func readID(r *wire.Reader) messageID {
	return messageID{rank(r.Int(ids.MaxSites - 1)), seq(r.Uint())}
}

func readLabel(r *wire.Reader) string { return string(r.Take(r.Int(port.MaxLabel))) }

func readFinal(r *wire.Reader) finalPriority { return finalPriority{readID(r), priority(r.Uint())} }

func readSender(r *wire.Reader, site ids.SiteID) ids.ProcessID {
	return ids.ProcessID{Site: site, Number: ids.ProcessNumber(r.Uint()), Name: r.Name()}
}

func readProcesses(r *wire.Reader) []ids.ProcessID { return wire.List(r, (*wire.Reader).Process) }

func readCast(r *wire.Reader) port.Cast {
	return port.Cast{
		Kind:       port.Kind(r.Byte()),
		Optimistic: r.Bool(),
		Label:      readLabel(r),
		To:         port.Dest{Groups: wire.List(r, (*wire.Reader).Name), Processes: readProcesses(r)},
	}
}

// readMessage leaves the sender's site to be filled in from the origin's rank.
func readMessage(r *wire.Reader) *message {
	m := &message{id: readID(r), sites: siteSet(r.Uint()), stamp: priority(r.Uint()), ordered: r.Bool(), detached: r.Bool()}
	m.from = readSender(r, ids.SiteID{})
	m.Cast = readCast(r)
	if !m.detached {
		m.Payload = r.Bytes()
	}
	if m.Kind != port.CBCAST && (m.Kind != port.ABCAST || !m.ordered) {
		r.Fail("a message of the wrong kind")
	}
	return m
}

func readAction(r *wire.Reader, site ids.SiteID) action {
	a := action{from: readSender(r, site)}
	switch actionKind(r.Byte()) {
	case actionCast:
		c := readCast(r)
		c.Payload = r.Bytes()
		a.request = &c
	case actionJoin:
		a.request = &port.Join{Group: r.Name(), MustExist: r.Bool(), Closed: r.Bool(), Note: readNote(r)}
	case actionLeave:
		a.request = &port.Leave{Group: r.Name()}
	case actionExit:
		a.request = &port.Exit{Failed: r.Bool()}
	}
	if !isGBCAST(a.request) {
		r.Fail("a GBCAST of the wrong kind")
	}
	return a
}

// readNote copies, so that a group's view does not pin the packet that brought it.
func readNote(r *wire.Reader) []byte { return append([]byte(nil), r.Take(r.Int(port.MaxNote))...) }

func readReport(r *wire.Reader) report {
	return report{hasDirectory: r.Bool(), round: round(r.Uint()), readyIn: ids.ViewID(r.Uint())}
}

func readGroup(r *wire.Reader) *group {
	name, closed := r.Name(), r.Bool()
	return &group{closed: closed, view: port.View{
		Group: name, Epoch: port.Epoch(r.Uint()), ID: port.GroupViewID(r.Uint()),
		Members: readProcesses(r), Joined: readProcesses(r), Left: readProcesses(r), Failed: readProcesses(r),
		Note: readNote(r),
	}}
}

// readDirectory completes the directory whose groups came before. A newcomer has no members in them.
func readDirectory(r *wire.Reader, groups []*group) *directory {
	d := newDirectory(1)
	d.round, d.lastEpoch = round(r.Uint()), port.Epoch(r.Uint())
	sites := wire.List(r, func(r *wire.Reader) siteRecord {
		return siteRecord{id: r.Site(), exited: wire.List(r, func(r *wire.Reader) span {
			return span{ids.ProcessNumber(r.Uint()), ids.ProcessNumber(r.Uint())}
		})}
	})
	if len(sites) > ids.MaxSites {
		r.Fail("too many sites")
		return nil
	}
	d.setSites(sites)
	for _, g := range groups {
		if d.groups[g.view.Group] != nil || slices.ContainsFunc(g.view.Members, d.departed) {
			r.Fail("a directory that contradicts itself")
		}
		d.groups[g.view.Group] = g
		for _, p := range g.view.Members {
			d.enrol(p, g.view.Group)
			g.sites |= only(d.ranks[p.Site])
		}
	}
	return d
}
