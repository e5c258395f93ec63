package conversation

import (
	"maps"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/isis-go/toolkit/isis"
)

// model is a conversation in which each message simply lists everything that precedes it.
type model struct {
	messages []*Message
	past     map[*Message]map[*Message]bool
	views    [][]*Message // what each participant sent or received, in order
}

func drawModel(t *rapid.T) model {
	n := rapid.IntRange(1, 4).Draw(t, "participants")
	md := model{past: map[*Message]map[*Message]bool{}, views: make([][]*Message, n)}
	receive := func(rank int) bool {
		next := slices.DeleteFunc(slices.Clone(md.messages), func(m *Message) bool {
			return slices.Contains(md.views[rank], m) || !md.within(m, md.views[rank])
		})
		if len(next) > 0 {
			md.views[rank] = append(md.views[rank], next[rapid.IntRange(0, len(next)-1).Draw(t, "next")])
		}
		return len(next) > 0
	}
	for range rapid.IntRange(0, 60).Draw(t, "steps") {
		rank := rapid.IntRange(0, n-1).Draw(t, "rank")
		if rapid.Bool().Draw(t, "receives") && receive(rank) {
			continue
		}
		from, err := isis.ParseProcessID("p@s/1." + string(rune('1'+rank)))
		if err != nil {
			t.Fatal(err)
		}
		m := &Message{From: from, kind: kind(rapid.IntRange(1, 2).Draw(t, "kind")), view: 1, rank: rank, context: cut{1, make([]uint64, n)}}
		md.past[m] = map[*Message]bool{}
		for _, p := range md.views[rank] {
			md.past[m][p] = true
			m.context.Counts[p.rank]++
		}
		m.place = m.context.Counts[rank] + 1
		m.Seq = m.place
		md.messages, md.views[rank] = append(md.messages, m), append(md.views[rank], m)
	}
	for rank := range n {
		for more := true; more; {
			more = receive(rank)
		}
	}
	return md
}

func (md model) within(m *Message, have []*Message) bool {
	return !slices.ContainsFunc(slices.Collect(maps.Keys(md.past[m])), func(p *Message) bool { return !slices.Contains(have, p) })
}

// stages is the sequential definition of the order: with the whole graph known, commuting roots go first, then a wave.
// It gives each message the number of ordered ones before it.
func (md model) stages() map[*Message]int {
	var done []*Message
	stage, waved := map[*Message]int{}, 0
	for len(done) < len(md.messages) {
		roots := slices.DeleteFunc(slices.Clone(md.messages), func(m *Message) bool { return slices.Contains(done, m) || !md.within(m, done) })
		if i := slices.IndexFunc(roots, (*Message).Commutes); i >= 0 {
			stage[roots[i]], done = waved, append(done, roots[i])
			continue
		}
		slices.SortFunc(roots, func(a, b *Message) int { return a.rank - b.rank })
		for _, m := range roots {
			stage[m], done = waved, append(done, m)
			waved++
		}
	}
	return stage
}

func TestWavesMatchTheModelInAnyOrderOfArrival(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		md := drawModel(t)
		want := md.stages()
		for _, arrivals := range md.views {
			w, got, waved := newWaves(len(md.views)), map[*Message]int{}, 0
			for i, m := range arrivals {
				w.add(m)
				for m := range w.ready(i == len(arrivals)-1) {
					if got[m] = waved; !m.Commutes() {
						waved++
					}
				}
			}
			if !maps.Equal(got, want) {
				t.Fatalf("executed in stages %v, want %v", got, want)
			}
		}
	})
}

func TestGraphMatchesTheModel(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		md := drawModel(t)
		g := &Graph{messages: md.views[0]}
		for _, a := range md.messages {
			leaf := true
			for _, b := range md.messages {
				precedes := md.past[b][a]
				edge := precedes && !slices.ContainsFunc(md.messages, func(m *Message) bool { return md.past[m][a] && md.past[b][m] })
				leaf = leaf && !precedes
				if a.Precedes(b) != precedes || a.Concurrent(b) != (a != b && !precedes && !md.past[a][b]) ||
					slices.Contains(g.Next(a), b) != edge || slices.Contains(g.Previous(b), a) != edge {
					t.Fatalf("%+v and %+v: the model says precedes %v, edge %v", a, b, precedes, edge)
				}
			}
			if slices.Contains(g.Leaves(), a) != leaf {
				t.Fatalf("%+v: the model says leaf %v", a, leaf)
			}
		}
	})
}
