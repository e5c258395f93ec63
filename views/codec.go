package views

import (
	"math"
	"slices"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/wire"
)

const (
	maxReason = 1024
	maxCount  = math.MaxInt64 // for views and rounds, so that adding one never wraps
)

// format is the level whose layout a message or a record has: always the lowest that can express it. From level 2 on, a
// view ends with its level and its absent seats, and a standing with the level that its site asks for.
type format ids.Level

// The first byte of a message holds its kind in the low bits, and above them its format less one.
const kindBits = 5

func kindOf(body []byte) kind { return kind(body[0] % (1 << kindBits)) }

func (m *message) encode() []byte {
	f := format(m.level())
	b := f.appendStanding([]byte{byte(f-1)<<kindBits | byte(m.kind)}, m.standing)
	switch m.kind {
	case kindInquire, kindAck, kindOutbid:
		b = appendBallot(b, m.ballot)
	case kindPromise:
		b = f.appendProposal(appendBallot(b, m.ballot), m.proposal)
	case kindPropose:
		b = f.appendProposal(b, m.proposal)
	case kindCommit, kindLog:
		b = wire.AppendList(b, m.log, f.appendEntry)
	case kindChallenge, kindDefend:
		b = wire.AppendSite(b, m.claimant)
	case kindExpel:
		b = wire.AppendString(wire.AppendSite(b, m.claimant), m.why)
	}
	return b
}

func decode(b []byte, speaks ids.Level) (*message, error) {
	r := wire.NewReader(b)
	f := format(r.Byte()>>kindBits + 1)
	if f > format(speaks) {
		r.Fail("a view message of a level that this site does not speak")
	}
	if r.Err() != nil {
		return nil, r.Err()
	}
	m := &message{kind: kindOf(b), standing: f.readStanding(r)}
	switch m.kind {
	case kindHello, kindGreeting, kindFetch, kindNameTaken, kindFull:
	case kindInquire, kindAck, kindOutbid:
		m.ballot = readBallot(r)
	case kindPromise:
		m.ballot, m.proposal = readBallot(r), f.readProposal(r, m.standing.founding, m.standing.view)
	case kindPropose:
		if m.proposal = f.readProposal(r, m.standing.founding, m.standing.view); m.proposal.entry == nil {
			r.Fail("a proposal of nothing")
		}
	case kindCommit, kindLog:
		if m.log = f.readLog(r); len(m.log) == 0 {
			r.Fail("a commit of nothing")
		}
	case kindChallenge, kindDefend:
		m.claimant = r.Site()
	case kindExpel:
		if m.claimant, m.why = r.Site(), string(r.Take(r.Int(maxWhy))); f < format(expelLevel) {
			r.Fail("an expulsion at a level that has none")
		}
	default:
		r.Fail("unknown kind of view message")
	}
	return m, r.Finish()
}

func readCount(r *wire.Reader) uint64 {
	n := r.Uint()
	if n > maxCount {
		r.Fail("number out of range")
	}
	return n
}

func (f format) appendStanding(b []byte, s standing) []byte {
	b = appendLineage(wire.AppendUint(b, s.founding), s.ancestors)
	b = wire.AppendUint(wire.AppendUint(wire.AppendUint(b, s.view), s.disk), s.expect)
	return f.appendLevel(wire.AppendBool(wire.AppendBool(wire.AppendBool(b, s.member), s.quorate), s.leaving), s.raise)
}

func (f format) appendLevel(b []byte, level ids.Level) []byte {
	if f == format(ids.FirstLevel) {
		return b
	}
	return wire.AppendUint(b, level)
}

// readLevel returns zero in a format that has no levels.
func (f format) readLevel(r *wire.Reader) ids.Level {
	if f == format(ids.FirstLevel) {
		return 0
	}
	return ids.Level(r.Int(int(f)))
}

func (f format) readStanding(r *wire.Reader) standing {
	s := standing{
		founding: Founding(r.Uint()), ancestors: readLineage(r), view: ids.ViewID(readCount(r)), disk: diskID(r.Uint()),
		expect: r.Int(ids.MaxSites), member: r.Bool(), quorate: r.Bool(), leaving: r.Bool(), raise: f.readLevel(r),
	}
	if s.view != 0 && s.founding == 0 || s.expect != 0 && s.founding != 0 || s.member && s.view == 0 {
		r.Fail("a standing that contradicts itself")
	}
	return s
}

func appendLineage(b []byte, a lineage) []byte {
	n := len(a)
	for n > 0 && a[n-1] == 0 {
		n--
	}
	return wire.AppendList(b, a[:n], wire.AppendUint)
}

func readLineage(r *wire.Reader) (a lineage) {
	for i := range r.Int(len(a)) {
		a[i] = Founding(r.Uint())
	}
	return a
}

func appendBallot(b []byte, v ballot) []byte {
	return wire.AppendSite(wire.AppendUint(b, v.round), v.site)
}

func readBallot(r *wire.Reader) ballot { return ballot{round: readCount(r), site: r.Site()} }

func (f format) appendProposal(b []byte, p proposal) []byte {
	if b = wire.AppendBool(b, p.entry != nil); p.entry == nil {
		return b
	}
	return f.appendEntry(appendBallot(b, p.ballot), p.entry)
}

// readProposal reads a proposal for the view that follows the one given.
func (f format) readProposal(r *wire.Reader, founding Founding, after ids.ViewID) proposal {
	if !r.Bool() {
		return proposal{}
	}
	p := proposal{ballot: readBallot(r), entry: f.readEntry(r)}
	if p.entry.id != after+1 || after != 0 && p.entry.founding != founding {
		r.Fail("a proposal that does not follow its view")
	}
	return p
}

func (f format) appendEntry(b []byte, e *entry) []byte {
	b = appendLineage(wire.AppendUint(wire.AppendUint(wire.AppendUint(b, e.id), e.founding), e.born), e.ancestors)
	b = wire.AppendList(b, e.seats, appendSeat)
	b = f.appendLevel(wire.AppendList(wire.AppendString(b, e.reason), e.ghosts, wire.AppendSite), e.level)
	if f < format(seatsLevel) {
		return b
	}
	return wire.AppendList(b, e.absent, appendSeat)
}

func appendSeat(b []byte, s seat) []byte {
	return wire.AppendUint(wire.AppendUint(wire.AppendSite(b, s.id), s.disk), s.since)
}

func readSeat(r *wire.Reader) seat {
	return seat{id: r.Site(), disk: diskID(r.Uint()), since: ids.ViewID(r.Uint())}
}

func (f format) readEntry(r *wire.Reader) *entry {
	e := &entry{id: ids.ViewID(readCount(r)), founding: Founding(r.Uint()), born: ids.ViewID(r.Uint()), ancestors: readLineage(r)}
	for range r.Int(ids.MaxSites) {
		s := readSeat(r)
		if _, twice := e.named(s.id.Name); twice || s.since == 0 || s.since > e.id {
			r.Fail("a view with an impossible seat")
			break
		}
		e.seats = append(e.seats, s)
	}
	e.reason = string(r.Take(r.Int(maxReason)))
	for range r.Int(ids.MaxSites) {
		e.ghosts = append(e.ghosts, r.Site())
	}
	e.level = max(ids.FirstLevel, f.readLevel(r))
	if f >= format(seatsLevel) {
		for range r.Int(lastSeats) {
			e.absent = append(e.absent, readSeat(r))
		}
	}
	if len(e.seats) == 0 || e.founding == 0 || e.born == 0 || e.born > e.id || slices.ContainsFunc(e.ghosts, e.has) ||
		!e.soundSeats() {
		r.Fail("an impossible view")
	}
	return e
}

func (f format) readLog(r *wire.Reader) []*entry {
	var log []*entry
	for i := range r.Int(maxLog) {
		if log = append(log, f.readEntry(r)); i > 0 && !log[i].follows(log[i-1]) {
			r.Fail("views out of sequence")
		}
	}
	return log
}
