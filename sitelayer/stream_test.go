package sitelayer

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/marks"
)

func TestAcknowledgementsAreRare(t *testing.T) {
	n, a, b, _ := trio(t)
	answers := 0
	n.drop(func(p packet) bool {
		if p.from == b && p.to == a {
			answers++
		}
		return false
	})
	for range 1000 {
		n.deliver(a, b, 100, 2*latency)
	}
	n.require(answers < 20, fmt.Sprintf("1000 messages took few answers, not %d", answers))
	n.within(300*time.Millisecond, "all is acknowledged", func() bool { return a.link(b).Queued == 0 })
}

func TestASlowHealthyConnectionCarriesNothingTwice(t *testing.T) {
	n, a, b, _ := trio(t)
	// Each direction moves 1 MB a second, so a full window would hold hellos back for four times FailAfter.
	free := map[*site]ids.Time{}
	n.fate = func(p packet) []time.Duration {
		if !p.between(a, b) {
			return promptly
		}
		free[p.from] = max(free[p.from], n.now).Add(time.Duration(len(p.frame)) * time.Microsecond)
		return []time.Duration{free[p.from].Sub(n.now).Truncate(latency) + latency}
	}
	a.send(b, Bulk, 12<<20)
	for len(b.got) == 0 {
		n.deliver(b, a, 10, time.Second)
		n.run(100 * time.Millisecond)
		n.require(a.direct(b) && b.direct(a), "the link stays healthy")
	}
	n.require(n.cfg.Marks[marks.SiteResent] == 0 && n.redials == 0, "nothing was resent or redialled")
}

func TestSmallMessagesPassALargeOne(t *testing.T) {
	n, a, b, _ := trio(t)
	a.send(b, Bulk, 17<<20)
	n.run(2 * latency)
	a.send(b, Data, 10)
	a.send(b, Control, 20)
	n.within(time.Second, "all arrive", func() bool { return len(b.got) == 3 })
	n.require(b.got[0].Lane == Control && b.got[1].Lane == Data, "the small ones came first")
	n.require(bytes.Equal(b.got[2].Body, pattern(17<<20)), "the large one is intact")
}

func TestPayloadsAreNotCopied(t *testing.T) {
	n, a, b, _ := trio(t)
	n.deliver(a, b, 8<<20, time.Second) // the link shows that it is fast enough for the largest segments
	n.run(10 * latency)
	body := pattern(maxSegment)
	a.Send(b.Self, Data, [][]byte{body})
	frames := a.Drain(n.now).Frames
	parts := frames[len(frames)-1].Parts
	n.require(&parts[1][0] == &body[0], "the frame refers to the sender's bytes")

	frame := bytes.Join(parts, nil)
	got, err := b.Receive(n.now, a.Self, frame)
	n.require(err == nil && len(got) == 1 && &got[0].Body[0] == &frame[len(parts[0])], "the message is a slice of it")
}

func TestTheWindowBoundsWhatIsInFlight(t *testing.T) {
	n := newNetwork(t, Config{Window: 64 << 10}, "a", "b")
	a, b := n.sites[0], n.sites[1]
	n.drop(func(p packet) bool { return p.from == b })
	for range 10000 {
		a.send(b, Data, 0)
	}
	n.run(failAfter / 4)
	n.require(len(b.got) > 0 && len(b.got) <= 64<<10/overhead, "even empty messages fill the window")
	n.heal()
	n.within(time.Second, "the rest follow", func() bool { return len(b.got) == 10000 })
}

func TestResetsUnderLoadLoseNothing(t *testing.T) {
	n, a, b, c := trio(t)
	for i := range 3000 {
		a.send(b, Data, i)
		n.step()
		switch i % 50 {
		case 0:
			n.disconnect(a, b, false)
			n.disconnect(c, b, false)
		case 20:
			n.connect(a, b)
			n.connect(c, b)
		}
		n.require(a.reaches(b) && b.reaches(a), "a reset raises no suspicion")
	}
	n.within(10*latency, "all arrive", func() bool { return len(b.got) == 3000 })
	for i, m := range b.got {
		n.require(len(m.Body) == i, "they are in order")
	}
}

func TestAnOversizeMessageIsDroppedAndTheLaneGoesOn(t *testing.T) {
	n, a, b, _ := trio(t)
	k := b.links[a.Self]
	next := func(s segment) error {
		s.seq = k.in.received + 1
		return b.assemble(k, s)
	}
	for range MaxMessage/maxSegment + 1 {
		n.require(next(segment{lane: Bulk, more: true, payload: zeros[:maxSegment]}) == nil, "fragments pass")
	}
	n.require(k.in.partial[Bulk].fragments == nil, "they are not kept")
	n.require(next(segment{lane: Bulk}) != nil && len(b.delivered) == 0, "the message is refused")
	n.require(next(segment{lane: Bulk}) == nil && len(b.delivered) == 1, "the next is delivered")
}

// Whatever the carrier does for a while, each lane delivers exactly what was sent, and every link recovers.
func TestExactlyOnceInOrder(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		cfg := Config{SegmentSize: rapid.IntRange(16, 2000).Draw(t, "segment"), Window: rapid.IntRange(1, 1<<18).Draw(t, "window")}
		n := newNetwork(t, cfg, "a", "b", "c", "d")
		random := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
		loss, repeat := rapid.IntRange(0, 50).Draw(t, "loss"), rapid.IntRange(0, 30).Draw(t, "repeat")
		jitter := rapid.IntRange(1, 200).Draw(t, "jitter")
		cut := map[[2]*site]int{} // the largest frame that passes
		n.fate = func(p packet) (delays []time.Duration) {
			if largest, ok := cut[[2]*site{p.from, p.to}]; ok && len(p.frame) > largest || random.IntN(100) < loss {
				return never
			}
			for ok := true; ok; ok = random.IntN(100) < repeat {
				delays = append(delays, latency*time.Duration(1+random.IntN(jitter)))
			}
			return delays
		}

		type stream struct {
			from, to *site
			lane     Lane
		}
		sent, count := map[stream][][]byte{}, 0
		for range rapid.IntRange(1, 60).Draw(t, "steps") {
			pair := rapid.Permutation([]int{0, 1, 2, 3}).Draw(t, "pair")
			from, to := n.sites[pair[0]], n.sites[pair[1]]
			switch rapid.IntRange(0, 9).Draw(t, "action") {
			case 0:
				cut[[2]*site{from, to}] = rapid.SampledFrom([]int{0, 500}).Draw(t, "largest")
			case 1:
				n.disconnect(from, to, rapid.Bool().Draw(t, "refused"))
			case 2:
				n.connect(from, to)
			case 3, 4:
				n.run(latency * time.Duration(rapid.IntRange(1, 2500).Draw(t, "wait")))
			default:
				s := stream{from, to, anyLane.Draw(t, "lane")}
				var parts [][]byte
				for _, size := range rapid.SliceOfN(rapid.IntRange(0, 1500), 0, 4).Draw(t, "parts") {
					parts = append(parts, pattern(size))
				}
				sent[s], count = append(sent[s], bytes.Join(parts, nil)), count+1
				from.Send(to.Self, s.lane, parts)
			}
		}

		n.heal()
		for i, a := range n.sites {
			for _, b := range n.sites[:i] {
				n.connect(a, b)
			}
		}
		n.run(200 * latency) // the stragglers land
		n.within(10*time.Second, "every link is direct and empty", func() bool {
			return !slices.ContainsFunc(n.sites, func(s *site) bool {
				return slices.ContainsFunc(s.Links(), func(k Link) bool { return !k.Reachable || k.Fault != "" || k.Queued > 0 })
			})
		})
		for _, to := range n.sites {
			for _, m := range to.got {
				s := stream{n.find(m.From), to, m.Lane}
				n.require(len(sent[s]) > 0 && bytes.Equal(sent[s][0], m.Body), "each message is the next that was sent")
				sent[s], count = sent[s][1:], count-1
			}
		}
		n.require(count == 0, "none is missing")
	})
}

// BenchmarkMessage is one message through both ends of a link, however many other links sit idle.
func BenchmarkMessage(b *testing.B) {
	for _, sites := range []int{2, 64} {
		b.Run(fmt.Sprint(sites, "sites"), func(b *testing.B) {
			n := newNetwork(b, Config{}, numbered(sites)...)
			ends := [2]*site{n.sites[0], n.sites[1]}
			message := [][]byte{pattern(100)}
			var frame []byte
			b.ReportAllocs()
			for b.Loop() {
				ends[0].Send(ends[1].Self, Data, message)
				for i, s := range ends {
					for _, f := range s.Drain(n.now).Frames {
						frame = frame[:0]
						for _, part := range f.Parts {
							frame = append(frame, part...)
						}
						if _, err := n.find(f.To).Receive(n.now, ends[i].Self, frame); err != nil {
							b.Fatal(err)
						}
					}
				}
			}
			n.require(ends[0].link(ends[1]).Queued < maxWindow, "the messages got through")
		})
	}
}

func numbered(count int) (names []string) {
	for i := range count {
		names = append(names, fmt.Sprint("site", i))
	}
	return names
}
