package views

import (
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"

	"github.com/isis-go/toolkit/internal/ids"
)

var top = ids.Levels{Speaks: ids.TopLevel, Founds: ids.TopLevel}

func someSite(rng *rand.Rand, rank int) ids.SiteID {
	return ids.SiteID{Name: strings.Repeat("é", rng.IntN(4)) + string(rune('a'+rank)), Incarnation: ids.Incarnation(rng.Uint64())}
}

func someEntry(rng *rand.Rand, id ids.ViewID, founding Founding) *entry {
	e := &entry{id: id, founding: founding, born: 1 + ids.ViewID(rng.Uint64N(uint64(id))), reason: "b failed"[:rng.IntN(8)]}
	e.level = ids.FirstLevel + ids.Level(id>>39&1) // so that it never falls
	e.ancestors[rng.IntN(len(e.ancestors))] = Founding(rng.Uint64N(3))
	for rank := range 1 + rng.IntN(4) {
		e.seats = append(e.seats, seat{id: someSite(rng, rank), disk: diskID(rng.Uint64()), since: e.born})
	}
	if e.level >= seatsLevel && len(e.seats) == 2 && rng.IntN(2) == 0 {
		e.absent = []seat{{id: someSite(rng, 2), disk: 7, since: 1}}
	}
	for rank := range rng.IntN(3) {
		e.ghosts = append(e.ghosts, someSite(rng, rank))
	}
	return e
}

func someMessage(rng *rand.Rand, k kind) *message {
	s := standing{
		founding: Founding(rng.Uint64() | 1), view: 1 + ids.ViewID(rng.Uint64N(1<<40)), disk: diskID(rng.Uint64()),
		member: rng.IntN(2) == 0, quorate: rng.IntN(2) == 0, leaving: rng.IntN(2) == 0,
		raise: ids.TopLevel * ids.Level(rng.IntN(2)),
	}
	m := &message{kind: k, standing: s}
	b := ballot{round: rng.Uint64N(300), site: someSite(rng, 0)}
	p := proposal{ballot: b, entry: someEntry(rng, s.view+1, s.founding)}
	switch k {
	case kindInquire, kindAck, kindOutbid:
		m.ballot = b
	case kindPromise:
		m.ballot, m.proposal = b, p
	case kindPropose:
		m.proposal = p
	case kindCommit, kindLog:
		m.log = []*entry{someEntry(rng, s.view, s.founding), p.entry}
	case kindChallenge, kindDefend:
		m.claimant = b.site
	case kindExpel:
		m.claimant, m.why = b.site, "it lags"
	}
	return m
}

func TestMessagesRoundTripAndNoPartOfOneIsAMessage(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for i := range 700 {
		m := someMessage(rng, kindHello+kind(i%int(kindExpel)))
		b := m.encode()
		if got, err := decode(b, ids.TopLevel); err != nil || !reflect.DeepEqual(got, m) {
			t.Fatalf("sent %+v, got %+v, %v", m, got, err)
		}
		if _, err := decode(b, ids.FirstLevel); (err == nil) != (m.level() == ids.FirstLevel) {
			t.Fatalf("a site of the first level makes %v of %+v", err, m)
		}
		for n := range b {
			if _, err := decode(b[:n], ids.TopLevel); err == nil {
				t.Fatalf("%d of the %d bytes of %+v were accepted", n, len(b), m)
			}
		}
		if _, err := decode(append(b, 0), ids.TopLevel); err == nil {
			t.Fatalf("a byte after %+v was accepted", m)
		}
	}
}

func TestRecordsRoundTripAndBadOnesAreRefused(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	self := ids.SiteID{Name: "a", Incarnation: 1}
	for range 100 {
		p := someMessage(rng, kindPropose)
		rec := record{disk: 5, promised: p.proposal.ballot, acknowledged: p.proposal}
		rec.log = []*entry{someEntry(rng, p.standing.view, p.standing.founding)}
		b := rec.encode("a")
		if got, err := decodeRecord(b, self, ids.TopLevel); err != nil || !reflect.DeepEqual(got, rec) {
			t.Fatalf("stored %+v, got %+v, %v", rec, got, err)
		}
		for words, bad := range map[string][]byte{
			"malformed":           b[:rng.IntN(len(b))],
			"run a newer release": append([]byte{byte(ids.TopLevel) + 1}, b[1:]...),
			`belongs to site "b"`: rec.encode("b"),
		} {
			_, err := New(Config{Self: self, FailAfter: failAfter, NewFounding: 1, Durable: true, Record: bad, Levels: top}, 0)
			if err == nil || !strings.Contains(err.Error(), words) {
				t.Fatalf("got %v, want %q", err, words)
			}
		}
	}
}

// Whatever arrives, a member, an heir and a founder neither panic nor send or store what they could not read.
func FuzzReceive(f *testing.F) {
	c := founded(f, 1, true, "a b c")
	from, stored := c.at("b"), c.disks["a"]
	next := from.apply(change{kept: from.latest().seats}, "")
	next.seats = append(next.seats, seat{id: ids.SiteID{Name: "new", Incarnation: 1}, since: next.id})
	b := ballot{round: 9, site: from.id}
	for k := kindHello; k <= kindExpel; k++ {
		m := message{kind: k, standing: from.standing(), ballot: b, proposal: proposal{b, next}, log: []*entry{next}, claimant: from.id}
		admit := message{kind: kindCommit, standing: from.standing(), log: []*entry{next}}
		f.Add(m.encode(), m.encode())
		f.Add(admit.encode(), m.encode())
	}
	f.Fuzz(func(t *testing.T, first, second []byte) {
		for name, record := range map[string][]byte{"a": stored, "new": nil} {
			self := ids.SiteID{Name: name, Incarnation: 1}
			l, err := New(Config{
				Self: self, Expect: 2, MayFound: true, FailAfter: failAfter, NewFounding: 1, Durable: true, Record: record,
				Levels: top,
			}, 0)
			if err != nil {
				t.Fatal(err)
			}
			l.SetLevels(from.id, top)
			l.SetReach(0, []ids.SiteID{from.id}, nil, nil)
			for i, body := range [][]byte{first, second, first, nil} {
				now := ids.Time(i + 1).Add(failAfter)
				_ = l.Receive(now, from.id, body)
				l.Stored(now)
				effects := l.Drain(now)
				for _, m := range effects.Messages {
					if _, err := decode(m.Body, ids.TopLevel); err != nil {
						t.Fatalf("sent %x: %v", m.Body, err)
					}
				}
				heir := ids.SiteID{Name: name, Incarnation: 1 << 60}
				if _, err := decodeRecord(effects.Store, heir, ids.TopLevel); effects.Store != nil && err != nil {
					t.Fatalf("stored %x: %v", effects.Store, err)
				}
				_, _ = l.PlanForce()
				_ = l.Explain()
			}
		}
	})
}
