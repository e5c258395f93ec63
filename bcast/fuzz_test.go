package bcast

import (
	"bytes"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/port"
	"github.com/isis-go/toolkit/internal/wire"
)

// FuzzSenselessRecords mixes well-formed records that no site would send into a running cluster's traffic. No
// guarantee survives that, but no Layer may break an invariant, panic or spin.
func FuzzSenselessRecords(f *testing.F) {
	for seed := range byte(200) {
		script := make([]byte, 2000)
		_, _ = rand.NewChaCha8([32]byte{seed}).Read(script)
		f.Add(script)
	}
	f.Fuzz(func(t *testing.T, script []byte) {
		members := "abc"
		g := &forger{script: slices.Clone(script)}
		g.cluster = newCluster(t, pick(g, secondLevel, secondLevel, ids.FirstLevel), members)
		g.form("g", "abc")
		g.forged = true
		for len(g.script) > 0 {
			from, to := g.sites[g.below(len(g.sites))], g.sites[g.below(len(g.sites))]
			switch n := g.below(32); {
			case n == 0 && len(g.sites) < 8:
				members += string(rune('a' + len(g.sites)))
				g.install(members)
			case n == 1 && len(members) > 1:
				members = members[1:]
				g.install(members)
			case n < 5:
				g.settle()
			case n == 5:
				from.Tick()
			case n < 10:
				from.Submit(from.process.Number, g.request(port.CBCAST, port.ABCAST))
			case n < 20:
				g.step(from, to, pick(g, append(from.busy(to), Data)...))
			default:
				_ = to.Receive(from.id, g.packet(to.Layer))
			}
			g.drain(to)
		}
		g.settle()
	})
}

// forger makes every choice from a script, among few values, so that forged records often name real messages.
type forger struct {
	*cluster
	script []byte
}

func (g *forger) below(n int) int {
	if len(g.script) == 0 {
		return 0
	}
	return int(shift(&g.script)) % n
}

func pick[T any](g *forger, from ...T) T { return from[g.below(len(from))] }

func (g *forger) flag() bool { return g.below(2) == 0 }

func (g *forger) number() uint64 {
	return pick[uint64](g, 1, 1, 2, 3, 4, 0, 700, 1<<63-1, math.MaxUint64)
}

func (g *forger) process() ids.ProcessID {
	p := g.sites[g.below(len(g.sites))].process
	return pick(g, p, p, ids.ProcessID{Site: p.Site, Number: ids.ProcessNumber(g.number())}, ids.ProcessID{})
}

func (g *forger) someCast(kind port.Kind) *port.Cast {
	if name := pick(g, "g", "g", "h"); kind == port.ABCAST && g.flag() {
		return &port.Cast{Kind: kind, Optimistic: g.flag(), Label: port.SequencedLabel(name), To: toGroups(name)}
	}
	to := port.Dest{Groups: pick(g, nil, []string{"g"}, []string{"h", "g", "g"})}
	if g.flag() {
		to.Processes = []ids.ProcessID{g.process()}
	}
	return &port.Cast{Kind: kind, Optimistic: g.flag(), Label: pick(g, "", "x"), To: to, Ticket: port.Ticket(g.below(2))}
}

func (g *forger) request(kinds ...port.Kind) port.Request {
	if len(kinds) > 0 && g.below(4) > 0 {
		return g.someCast(pick(g, kinds...))
	}
	group := pick(g, "g", "h")
	join := &port.Join{Group: group, MustExist: g.flag(), Closed: g.flag()}
	return pick[port.Request](g, g.someCast(port.GBCAST), join, join, &port.Leave{Group: group}, &port.Exit{})
}

func (g *forger) message() *message {
	m := &message{cast: cast{*g.someCast(pick(g, port.CBCAST, port.ABCAST)), g.process()}}
	m.id, m.stamp = messageID{g.rank(), seq(g.number())}, priority(g.number())
	m.sites, m.ordered = pick(g, siteSet(g.below(16)), math.MaxUint64), m.Kind == port.ABCAST || g.flag()
	m.followsAll, m.spread = g.flag(), siteSet(g.below(8))
	m.causes = pick(g, nil, []cause{{threadID{g.rank(), g.process().Number}, seq(g.number())}})
	return m
}

func (g *forger) rank() rank { return pick[rank](g, 0, 1, 2, 3, 63) }

func (g *forger) packet(to *Layer) []byte {
	l, p := newScribe(to.level)
	l.view.ID, l.step = to.view.ID+pick[ids.ViewID](g, 0, 0, 0, 0, 1), pick(g, to.step, to.step, to.step, to.step+1, 0)
	l.peers, l.givenUp = []*peer{p}, g.below(2)
	m, d, kind := g.message(), p.data, recordKind(g.below(int(recordHurry)+2))
	history := historyID{pick(g, "g", "g", "h"), round(g.number())}
	if to.dir != nil && to.dir.groups[history.group] != nil && g.below(8) > 0 {
		history.term = to.termOf(to.dir.groups[history.group])
	}
	switch {
	case kind == 0:
		return wire.AppendUint(l.appendHeader(nil, packetBody), g.number())
	case kind > recordHurry:
		b := append(wire.AppendProcess(l.appendHeader(nil, packetCongestion), m.from), byte(g.below(3)))
		return pick(g, b, wire.AppendUint(b, g.number()))
	case kind >= recordSubmit && kind <= recordFetched:
		d.kind, d.preamble = packetHistory, appendHistoryID(nil, history)
	case kind >= recordClosing && kind <= recordPledged && l.level > ids.FirstLevel:
		d.kind = packetRound
	}
	g.put(l, p, kind, m, history)
	l.sealAll()
	return bytes.Join(l.effects.Packets[len(l.effects.Packets)-1].Parts, nil)
}

func (g *forger) put(l *Layer, p *peer, kind recordKind, m *message, history historyID) {
	switch d := p.data; kind {
	case recordMessage:
		m.Payload = pick(g, nil, nil, large)
		l.putMessage(p, m, &party{})
	case recordRescued:
		l.putRescued(d, m)
	case recordPredecessor:
		l.putPredecessor(d, m)
	case recordProposal, recordFinal, recordKnownFinal:
		l.putPriority(d, kind, m.id, m.stamp)
	case recordCarriedFinal:
		l.putCarriedFinal(d, m)
	case recordHeld:
		d.tail = wire.AppendUint(l.begin(d, kind, 0), m.id.seq)
	case recordStable:
		d.tail = wire.AppendUint(wire.AppendUint(l.begin(d, kind, 0), m.id.seq), g.number())
	case recordClosing, recordReady, recordVerdict:
		d.tail = l.begin(d, kind, 0)
	case recordAnnounced:
		l.putAnnounced(d)
	case recordAction, recordPledged:
		l.putAction(d, kind, action{m.from, pick(g, g.request(), g.request(), nil), move{history.group, g.rank()}})
	case recordReport:
		l.putReport(d, report{g.flag(), round(g.number()), round(g.number()), ids.ViewID(g.number()), g.flag()})
	case recordGroup, recordDirectory:
		l.dir = g.directory()
		l.putDirectory(d, g.flag())
	case recordPooled:
		l.putPooled(d, pooled{history, number(g.number()), m})
	case recordSubmit:
		l.putSubmit(d, m)
	case recordNumber:
		l.putNumber(d, m, g.flag())
	case recordFetch:
		l.putFetch(d, g.rank(), number(g.number()))
	case recordFetched:
		l.putFetched(d, number(g.number()), m)
	case recordHolds:
		l.putAbout(0, kind, history, number(g.number()))
	case recordSettled:
		l.putAbout(0, kind, history, number(g.number()), number(g.number()))
	case recordUrge, recordHurry:
		l.putAbout(0, kind, history)
	case recordRoundTrips:
		l.putRoundTrips(d, slices.Repeat([]time.Duration{time.Duration(g.number())}, g.below(5)))
	}
}

var large = make([]byte, maxPacket+1)

func (g *forger) directory() *directory {
	d := newDirectory(1)
	d.round = round(g.number())
	for range g.below(6) {
		exited := spans{{ids.ProcessNumber(g.number()), ids.ProcessNumber(g.number())}}
		d.sites = append(d.sites, siteRecord{g.process().Site, pick(g, nil, exited)})
	}
	d.groups["g"] = &group{view: port.View{Members: []ids.ProcessID{g.process(), g.process()}[:g.below(3)]}}
	return d
}
