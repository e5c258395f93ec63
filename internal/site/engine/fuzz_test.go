package engine_test

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/isis-go/toolkit/internal/port"
)

// FuzzSenselessContent changes bytes in the frames of a busy cluster that then loses a site. Most such frames are still
// well formed, so the change reaches views and bcast in every state that they pass through. A site that lies voids the
// guarantees, but nobody may crash or hang.
//
// Each edit is three bytes: how many frames to let pass, how far from the end to write, and what.
func FuzzSenselessContent(f *testing.F) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 200 {
		var edits []byte
		for range 1 + random.IntN(6) {
			edits = append(edits, byte(random.IntN(30)), byte(random.IntN(40)), byte(random.IntN(1<<random.IntN(9))))
		}
		f.Add(edits, uint8(random.IntN(256)))
	}
	f.Fuzz(func(t *testing.T, edits []byte, when uint8) {
		c, a, b, last := newCluster(t)
		c.tolerant = true
		edits = slices.Clone(edits)
		c.carry = func(_, _ *site, frame []byte) []byte {
			for len(edits) >= 3 && edits[0] == 0 {
				frame[len(frame)-1-int(edits[1])%len(frame)] = edits[2]
				edits = edits[3:]
			}
			if len(edits) >= 3 {
				edits[0]--
			}
			return frame
		}
		for step := range 30 {
			if step == int(when/3)%24 {
				c.kill(c.sites[when%3])
			}
			if step%4 == 0 {
				a.cast(port.ABCAST, "a")
				b.cast(port.CBCAST, "b")
				last.cast(port.Kind(1+step%3), "c")
			}
			if step == 9 {
				b.Submit(b.Attach("q").Number, &port.Join{Group: "g"})
			}
			c.step()
		}
		c.run(300 * latency)
		for _, s := range c.sites {
			s.Status(c.now)
		}
	})
}
