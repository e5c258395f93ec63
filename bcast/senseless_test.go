package bcast

import (
	"bytes"
	"math"
	"testing"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/port"
)

// a has sent an ABCAST to b, and b's proposal is on its way. Each record is refused, and leaves no trace.
func TestSenselessPrioritiesAreErrors(t *testing.T) {
	x := messageID{0, 1}
	for name, record := range map[string]struct {
		from, to string
		put      func(*Layer, *peer)
	}{
		"a proposal below the stamp": {"b", "a", func(l *Layer, p *peer) { l.putPriority(p.data, recordProposal, x, 1) }},
		"a proposal of a bystander":  {"c", "a", func(l *Layer, p *peer) { l.putPriority(p.data, recordProposal, x, 1<<20) }},
		"a final below the proposal": {"a", "b", func(l *Layer, p *peer) { l.putPriority(p.data, recordFinal, x, 1) }},
		"a final beyond any clock": {"a", "b", func(l *Layer, p *peer) {
			l.putPriority(p.data, recordFinal, x, math.MaxUint64)
		}},
		"stable before final": {"a", "b", func(l *Layer, p *peer) { l.putStable(p.data, x.seq) }},
	} {
		t.Run(name, func(t *testing.T) {
			for c := range atEachLevel(t, "abc") {
				c.cast("a", port.ABCAST, "x", c.to("ab"))
				c.pass("a", "b")
				if c.level > ids.FirstLevel && name == "stable before final" {
					continue // b needs no other proposal, so it knows the final priority already
				}

				forger, p := newScribe(c.level)
				forger.view.ID, forger.step = c.view.ID, c.site("a").step
				record.put(forger, p)
				forger.sealAll()
				packet := bytes.Join(forger.effects.Packets[0].Parts, nil)
				if c.site(record.to).Receive(c.site(record.from).id, packet) == nil {
					t.Error("it was accepted")
				}
				c.finish()
				c.expect("ab", "x")
			}
		})
	}
}
