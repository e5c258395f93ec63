package conversation_test

import (
	"bytes"
	"context"
	"encoding/gob"
	"fmt"
	"io"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/conversation"
	"github.com/isis-go/toolkit/isis/isistest"
)

// participant logs what it executes, with each run of commuting messages sorted. All should have the same log.
type participant struct {
	*conversation.Conversation
	process  *isis.Process
	mu       sync.Mutex
	log      [][]string
	executed chan string // its own, if set
}

func join(t testing.TB, site *isis.Site, opts ...conversation.JoinOption) *participant {
	p := &participant{log: [][]string{nil}}
	var err error
	if p.process, err = site.Attach("p"); err != nil {
		t.Fatal(err)
	}
	p.Conversation, err = conversation.Join(t.Context(), p.process, "talk", conversation.Handler{
		Execute: p.execute,
		Snapshot: func(context.Context) (io.WriterTo, error) {
			b := new(bytes.Buffer)
			return b, gob.NewEncoder(b).Encode(p.log)
		},
		Restore: func(_ context.Context, r io.Reader) error {
			p.log = nil
			return gob.NewDecoder(r).Decode(&p.log)
		},
	}, opts...)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func (p *participant) execute(_ context.Context, m *conversation.Message) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if last := &p.log[len(p.log)-1]; m.Commutes() {
		i, _ := slices.BinarySearch(*last, string(m.Body))
		*last = slices.Insert(*last, i, string(m.Body))
	} else {
		p.log = append(p.log, []string{string(m.Body)}, nil)
	}
	if p.executed != nil && m.From == p.process.ID() {
		p.executed <- string(m.Body)
	}
}

func (p *participant) history() []string {
	p.mu.Lock()
	defer p.mu.Unlock()
	return slices.Concat(p.log...)
}

func (p *participant) say(t testing.TB, text string, opts ...conversation.SendOption) {
	if err := p.Send(t.Context(), []byte(text), opts...); err != nil {
		t.Fatal(err)
	}
}

func bodies(messages []*conversation.Message) string {
	var all []string
	for _, m := range messages {
		all = append(all, string(m.Body))
	}
	slices.Sort(all)
	return strings.Join(all, " ")
}

func TestZeroOptionsMeanNothing(t *testing.T) {
	trio(t, func(t *testing.T, _ *isistest.Cluster, a, b, _ *participant) {
		a.say(t, "hello", conversation.SendOption{})
		time.Sleep(5 * hop)
		if got := b.Graph().Messages(); len(got) != 1 || got[0].Commutes() {
			t.Errorf("the graph is %v", got)
		}
	}, conversation.JoinOption{})
}

const hop = 10 * time.Millisecond

func trio(t *testing.T, test func(t *testing.T, c *isistest.Cluster, a, b, q *participant), opts ...conversation.JoinOption) {
	synctest.Test(t, func(t *testing.T) {
		c := isistest.New(t, 3, isistest.Latency(hop))
		a, b, q := join(t, c.Site(0), opts...), join(t, c.Site(1), opts...), join(t, c.Site(2), opts...)
		time.Sleep(10 * hop)
		test(t, c, a, b, q)
	})
}

// The paper's first figure: 2 and 3 answer 1 at the same logical time, 4 follows 3, and 5 follows them all.
func TestContextGraph(t *testing.T) {
	trio(t, func(t *testing.T, _ *isistest.Cluster, a, b, q *participant) {
		a.say(t, "1")
		time.Sleep(5 * hop)
		a.say(t, "2")
		b.say(t, "3")
		b.say(t, "4")
		time.Sleep(5 * hop)
		if got := bodies(q.Graph().Leaves()); got != "2 4" {
			t.Errorf("the leaves are %s", got)
		}
		q.say(t, "5")
		synctest.Wait()

		g, node := q.Graph(), map[string]*conversation.Message{}
		for _, m := range g.Messages() {
			node[string(m.Body)] = m
		}
		if previous, next := bodies(g.Previous(node["5"])), bodies(g.Next(node["1"])); previous != "2 4" || next != "2 3" {
			t.Errorf("before 5 come %s, and after 1 come %s", previous, next)
		}
		if !node["2"].Concurrent(node["4"]) || !node["1"].Precedes(node["5"]) || node["5"].Precedes(node["1"]) {
			t.Error("precedence is wrong")
		}
		if !g.Stable(node["4"]) || g.Stable(node["5"]) {
			t.Error("4 should be stable, and 5 not yet")
		}
	})
}

func TestOnlyOrderedMessagesWaitAndOnlyOneRoundTrip(t *testing.T) {
	trio(t, func(t *testing.T, _ *isistest.Cluster, a, _, _ *participant) { // the others are quiet
		a.mu.Lock()
		a.executed = make(chan string, 1)
		a.mu.Unlock()
		took := func(opts ...conversation.SendOption) time.Duration {
			start := time.Now()
			a.say(t, "x", opts...)
			<-a.executed
			return time.Since(start)
		}
		if commuting, ordered := took(conversation.Commutes()), took(); commuting != 0 || ordered != 2*hop {
			t.Errorf("a commuting message took %v, and an ordered one %v", commuting, ordered)
		}
	})
}

func TestHistoryIsPruned(t *testing.T) {
	trio(t, func(t *testing.T, _ *isistest.Cluster, a, b, _ *participant) {
		for n := range 500 {
			a.say(t, fmt.Sprint(n), conversation.Commutes())
		}
		synctest.Wait()
		if n := len(a.Graph().Messages()); n != 500 {
			t.Errorf("%d of 500 unstable messages are left", n)
		}
		time.Sleep(5 * hop)
		if got := bodies(b.Graph().Messages()); got != "497 498 499" {
			t.Errorf("the graph holds %s", got)
		}
		a.say(t, strings.Repeat("x", 99))
		time.Sleep(5 * hop)
		if n := len(a.Graph().Messages()); n != 1 {
			t.Errorf("%d messages are left within 100 bytes", n)
		}
	}, conversation.History(3, 100))
}

func TestDOTEscapesText(t *testing.T) {
	trio(t, func(t *testing.T, _ *isistest.Cluster, a, _, _ *participant) {
		a.say(t, "first", conversation.Commutes())
		a.say(t, "\"]; \\N &lt; \n\xff")
		synctest.Wait()
		var dot strings.Builder
		if err := a.Graph().WriteDOT(&dot); err != nil {
			t.Fatal(err)
		}
		const want = `digraph conversation {
	m0 [label="p@a #1\nfirst", shape=ellipse, style=dashed];
	m1 [label="p@a #2\n\"]; \\N &amp;lt; \\n\\xff", shape=box, style=dashed];
	m0 -> m1;
}
`
		if dot.String() != want {
			t.Errorf("got\n%s", &dot)
		}
	})
}

func TestParticipantsAgreeThroughCrashesAndPartitions(t *testing.T) {
	for seed := range uint64(25) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			trio(t, func(t *testing.T, c *isistest.Cluster, a, b, q *participant) {
				agree(t, rand.New(rand.NewPCG(seed, 0)), c, []*participant{a, b, q})
			})
		})
	}
}

func agree(t *testing.T, random *rand.Rand, c *isistest.Cluster, all []*participant) {
	var promised []string // what the participant that never fails has sent
	count := 0
	chatter := func() {
		for range 30 {
			count++
			who, text := random.IntN(3), fmt.Sprint(count)
			opts := []conversation.SendOption{conversation.Commutes()}[:random.IntN(2)]
			if err := all[who].Send(t.Context(), []byte(text), opts...); who == 0 && err != nil {
				t.Fatal(err)
			} else if who == 0 {
				promised = append(promised, text)
			}
			time.Sleep(time.Duration(random.IntN(3)) * hop / 3)
		}
	}
	for range 3 {
		victim, crash := 1+random.IntN(2), random.IntN(2) == 0
		chatter()
		if crash {
			c.Crash(victim)
		} else {
			c.Partition(victim)
		}
		chatter()
		c.Settle()
		if c.Heal(); crash {
			c.Restart(victim)
		}
		<-all[victim].process.Done()
		chatter()
		all[victim] = join(t, c.Site(victim))
	}
	chatter()
	time.Sleep(time.Second)

	edges := func(p *participant) (all []string) {
		g := p.Graph()
		for _, m := range g.Messages() {
			all = append(all, fmt.Sprintf("%s<%s %v", bodies(g.Previous(m)), m.Body, g.Stable(m)))
		}
		return slices.Sorted(slices.Values(all))
	}
	for _, p := range all[1:] {
		if !slices.Equal(p.history(), all[0].history()) {
			t.Fatalf("executions differ:\n%v\n%v", p.history(), all[0].history())
		}
		if !slices.Equal(edges(p), edges(all[0])) {
			t.Fatalf("graphs differ:\n%v\n%v", edges(p), edges(all[0]))
		}
	}
	for _, text := range promised {
		if !slices.Contains(all[0].history(), text) {
			t.Errorf("%s was never executed", text)
		}
	}
}

// BenchmarkLatency is the mean time from Send to the sender's own Execute, among three participants 1 ms apart.
func BenchmarkLatency(b *testing.B) {
	for name, orderEvery := range map[string]int{"all-ordered": 1, "nine-in-ten-commute": 10} {
		b.Run(name, func(b *testing.B) {
			c := isistest.New(b, 3, isistest.Latency(time.Millisecond))
			p := join(b, c.Site(0))
			join(b, c.Site(1))
			join(b, c.Site(2))
			p.mu.Lock()
			p.executed = make(chan string, 1)
			p.mu.Unlock()
			for n := 0; b.Loop(); n++ {
				p.say(b, "x", []conversation.SendOption{conversation.Commutes()}[:min(1, n%orderEvery)]...)
				<-p.executed
			}
		})
	}
}

// Seq starts again when a process rejoins.
func TestMessagesKeepTheirOrderAcrossARejoin(t *testing.T) {
	trio(t, func(t *testing.T, _ *isistest.Cluster, a, b, _ *participant) {
		b.say(t, "1")
		b.say(t, "2")
		err := b.Leave(t.Context())
		if err == nil {
			b.Conversation, err = conversation.Join(t.Context(), b.process, "talk", conversation.Handler{})
		}
		if err != nil {
			t.Fatal(err)
		}
		b.say(t, "3")
		time.Sleep(10 * hop)
		g := a.Graph()
		if m := g.Messages(); bodies(g.Leaves()) != "3" || !m[1].Precedes(m[2]) || m[2].Precedes(m[1]) {
			t.Errorf("of %s, the leaves are %s", bodies(m), bodies(g.Leaves()))
		}
	})
}
