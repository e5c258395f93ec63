//go:build faults

package faults

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/isis-go/toolkit/tests/internal/rig"
)

var (
	killRounds = flag.Int("kill-rounds", 60, "how many times TestKilledCopies kills some of its copies")
	killSeed   = flag.Uint64("kill-seed", 1, "chooses the victims, moments and orders of TestKilledCopies")
)

// moment is when a round's kill comes.
type moment string

const (
	inService  moment = "in service"
	inSnapshot moment = "in a snapshot" // of the first victim
	inRecovery moment = "in recovery"   // from the round before
)

// killRound is drawn whole before it is played, so that a seed gives the same rounds however the processes fare.
type killRound struct {
	When          moment
	Delay         float64 // from 0 to 1: how far into the moment
	Victims       []int
	KillGap       time.Duration
	Restarts      []int
	RestartGap    time.Duration
	MajorityFirst bool // the last to restart waits until the other two have served
}

// snapshotEvery is how often a round aims at a snapshot. It waits some seconds, for copies rest between them.
const snapshotEvery = 40

func drawRound(random *rand.Rand, n int) killRound {
	gap := func() time.Duration { return time.Duration(random.IntN(2)*random.IntN(20_000)) * time.Microsecond }
	r := killRound{
		When: []moment{inService, inRecovery}[random.IntN(2)], Delay: random.Float64(),
		Victims: random.Perm(3)[:1+random.IntN(3)], KillGap: gap(), RestartGap: gap(), MajorityFirst: random.IntN(3) == 0,
	}
	if n%snapshotEvery == 0 {
		r.When = inSnapshot
	}
	r.Restarts = slices.Clone(r.Victims)
	random.Shuffle(len(r.Restarts), func(i, j int) { r.Restarts[i], r.Restarts[j] = r.Restarts[j], r.Restarts[i] })
	return r
}

// killer plays rounds on a trio.
type killer struct {
	*trio
	recovery time.Duration // the latest that was seen to its end
}

func (k *killer) play(r killRound) error {
	if err := k.awaitMoment(r); err != nil {
		return err
	}
	if r.KillGap == 0 {
		k.kill(r.Victims...)
	}
	for _, i := range r.Victims {
		k.kill(i)
		time.Sleep(r.KillGap)
	}
	for n, i := range r.Restarts {
		if r.MajorityFirst && n == len(r.Restarts)-1 {
			if err := k.awaitServing((i+1)%3, (i+2)%3); err != nil {
				return fmt.Errorf("without %s: %w", copyNames[i], err)
			}
		} else if n > 0 {
			time.Sleep(r.RestartGap)
		}
		k.start(i)
	}
	return nil
}

func (k *killer) awaitMoment(r killRound) error {
	span := k.recovery
	if r.When != inRecovery {
		began := time.Now()
		if err := k.awaitServing(0, 1, 2); err != nil {
			return fmt.Errorf("before the kill: %w", err)
		}
		k.recovery, span = min(time.Since(began), 2*copyFailAfter), 30*time.Millisecond
	}
	if r.When == inSnapshot {
		if err := k.awaitSnapshot(r.Victims[0]); err != nil {
			return fmt.Errorf("before a snapshot: %w", err)
		}
		span = 10 * time.Millisecond
	}
	time.Sleep(time.Duration(r.Delay * float64(span)))
	return nil
}

// Three replicas with Copies(3) take writes and linearizable reads, while one, two or all of them are killed again and
// again. For a long run:
//
//	go test -tags faults -v -timeout 1h ./tests/faults -run KilledCopies -kill-rounds 1000 -kill-seed 2
func TestKilledCopies(t *testing.T) {
	t.Parallel()
	k, random := killer{trio: newTrio(t)}, rand.New(rand.NewPCG(*killSeed, 0))
	for i := range copyNames {
		k.start(i)
	}
	rig.Must(t, k.awaitServing(0, 1, 2))
	for n := 1; n <= *killRounds; n++ {
		r := drawRound(random, n)
		if err := k.play(r); err != nil {
			t.Fatalf("seed %d, round %d, %+v: %v", *killSeed, n, r, err)
		}
		if n%100 == 0 {
			t.Logf("%d rounds, %d writes", n, k.witness.known())
		}
	}
	rig.Must(t, k.awaitServing(0, 1, 2))
	t.Logf("%d writes kept their places through %d rounds", k.witness.known(), *killRounds)
}
