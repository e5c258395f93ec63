package bcast

import (
	"slices"
	"time"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/port"
	"github.com/isis-go/toolkit/internal/wire"
)

func readRank(r *wire.Reader) rank { return rank(r.Int(ids.MaxSites - 1)) }

func readID(r *wire.Reader) messageID { return messageID{readRank(r), seq(r.Uint())} }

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

// readEnvelope reads what appendMessage wrote. The sender's site is filled in later, from the origin's rank.
func readEnvelope(r *wire.Reader) *message {
	m := &message{id: readID(r), sites: siteSet(r.Uint()), stamp: priority(r.Uint()), ordered: r.Bool(), detached: r.Bool()}
	m.from = readSender(r, ids.SiteID{})
	m.Cast = readCast(r)
	if m.Kind != port.CBCAST && (m.Kind != port.ABCAST || !m.ordered) {
		r.Fail("a message of the wrong kind")
	}
	return m
}

func (l *Layer) readMessage(r *wire.Reader, from rank) *message {
	m, first := readEnvelope(r), l.level == ids.FirstLevel
	if m.followsAll = first; !first {
		m.followsAll, m.causes = r.Bool(), wire.List(r, readCause)
	}
	switch {
	case !m.detached:
		m.Payload = r.Bytes()
	case first:
		l.origins[from].bodiesAnnounced++
		m.body = l.origins[from].bodiesAnnounced
	default:
		m.body = bodyNumber(r.Uint())
	}
	return m
}

func (l *Layer) readBodyNumber(r *wire.Reader, from rank) bodyNumber {
	if l.level > ids.FirstLevel {
		return bodyNumber(r.Uint())
	}
	l.origins[from].bodiesCome++
	return l.origins[from].bodiesCome
}

func readRescued(r *wire.Reader) *message {
	m := readEnvelope(r)
	if !m.detached {
		m.Payload = r.Bytes()
	}
	return m
}

func readCause(r *wire.Reader) cause {
	id := readID(r)
	return cause{threadID{id.origin, ids.ProcessNumber(r.Uint())}, id.seq}
}

// readThread reads what appendThread wrote.
func (l *Layer) readThread(r *wire.Reader, origin rank) threadID {
	if l.level == ids.FirstLevel {
		return threadID{origin: origin}
	}
	return threadID{origin, ids.ProcessNumber(r.Uint())}
}

func readResilience(r *wire.Reader) port.Resilience {
	return port.Resilience(r.Int(int(port.MaxResilience)))
}

func (l *Layer) readAction(r *wire.Reader, site ids.SiteID) action {
	a := action{from: readSender(r, site)}
	switch actionKind(r.Byte()) {
	case actionCast:
		c := readCast(r)
		c.Payload = r.Bytes()
		a.request = &c
	case actionJoin:
		j := &port.Join{Group: r.Name(), MustExist: r.Bool(), Closed: r.Bool(), Note: readNote(r)}
		if a.request = j; l.level > ids.FirstLevel {
			j.Resilience = readResilience(r)
		}
	case actionLeave:
		a.request = &port.Leave{Group: r.Name()}
	case actionExit:
		a.request = &port.Exit{Failed: r.Bool()}
	case actionMove:
		if a.move = (move{r.Name(), readRank(r)}); l.level > ids.FirstLevel {
			return a
		}
	}
	if !isGBCAST(a.request) {
		r.Fail("a GBCAST of the wrong kind")
	}
	return a
}

// readNote copies, so that a group's view does not pin the packet that brought it.
func readNote(r *wire.Reader) []byte { return append([]byte(nil), r.Take(r.Int(port.MaxNote))...) }

func (l *Layer) readReport(r *wire.Reader) report {
	got := report{hasDirectory: r.Bool(), round: round(r.Uint()), readyIn: ids.ViewID(r.Uint())}
	if got.era = got.round; l.level > ids.FirstLevel {
		got.era, got.pledged = round(r.Uint()), r.Bool()
	}
	return got
}

func (l *Layer) readGroup(r *wire.Reader) *group {
	name, closed := r.Name(), r.Bool()
	g := &group{closed: closed, view: port.View{
		Group: name, Epoch: port.Epoch(r.Uint()), ID: port.GroupViewID(r.Uint()),
		Members: readProcesses(r), Joined: readProcesses(r), Left: readProcesses(r), Failed: readProcesses(r),
		Note: readNote(r),
	}}
	if l.level > ids.FirstLevel {
		g.view.Gap, g.resilience, g.chosen = r.Bool(), readResilience(r), r.Site()
	}
	return g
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
		if d.groups[g.view.Group] != nil || len(g.view.Members) == 0 || slices.ContainsFunc(g.view.Members, d.departed) {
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

func readHistoryID(r *wire.Reader) historyID { return historyID{r.Name(), round(r.Uint())} }

// readSequenced leaves the rest to be filled in when the cast enters its history.
func readSequenced(r *wire.Reader) *message {
	m := &message{cast: cast{from: readSender(r, ids.SiteID{})}}
	m.Optimistic, m.Payload = r.Bool(), r.Bytes()
	return m
}

func readPooled(r *wire.Reader) pooled {
	history, n, id := readHistoryID(r), number(r.Uint()), readID(r)
	m := readSequenced(r)
	m.id = id
	return pooled{history, n, m}
}

func readRoundTrip(r *wire.Reader) time.Duration {
	return time.Duration(r.Int(int(maxRoundTrip/time.Microsecond))) * time.Microsecond
}
