package isis

import (
	"bytes"
	"math/rand/v2"
	"testing"

	"github.com/isis-go/toolkit/internal/port"
)

// The process goes on casting while its host holds batches: until it has written them, or else for ever.
func TestABatchIsOverwrittenOnlyOnceItIsWritten(t *testing.T) {
	for name, dialled := range map[string]bool{"embedded": false, "dialled": true} {
		t.Run(name, func(t *testing.T) {
			p, site, _ := onIdleHost(t)
			rng, pattern := rand.New(rand.NewPCG(3, 4)), make([]byte, 2*maxBatch)
			_, _ = rand.NewChaCha8([32]byte{}).Read(pattern) // it never fails
			var bodies [][]byte
			cast := func() {
				for p.out.windows.below(ordinaryWindow, sendWindow) && rng.IntN(30) > 0 {
					bodies = append(bodies, pattern[rng.IntN(1000):][:rng.IntN(300<<rng.IntN(11))])
					if err := p.CBCast(t.Context(), To("g"), bodies[len(bodies)-1]); err != nil {
						t.Fatal(err)
					}
				}
			}
			var held [][]byte
			read := func() {
				for _, payload := range held {
					for e, r := openEnvelope(payload), (record{}); e.records.next(&r); bodies = bodies[1:] {
						if !bytes.Equal(r.body, bodies[0]) {
							t.Fatal("a body changed")
						}
					}
				}
				held = nil
			}

			seen, reused := map[*byte]bool{}, 0
			for round := range 100 {
				cast()
				for _, r := range site.Take(nil) {
					payload := r.(*port.Cast).Payload
					if held = append(held, payload); seen[&payload[0]] {
						reused++
					}
					seen[&payload[0]] = true
					// A daemon may answer before the call that wrote to it has returned.
					site.Receive([]port.Event{&port.Released{Cost: port.CostOf(payload)}})
					if round < 99 {
						cast()
					}
				}
				if dialled {
					read()
					site.Written()
				}
			}
			if read(); len(bodies) > 0 {
				t.Errorf("%d messages are missing", len(bodies))
			}
			if dialled != (reused > 0) {
				t.Errorf("%d batches were put where another had been", reused)
			}
		})
	}
}
