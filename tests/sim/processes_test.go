package sim_test

import (
	"slices"
	"testing"

	"github.com/isis-go/toolkit/internal/marks"
	"github.com/isis-go/toolkit/tests/internal/check"
	"github.com/isis-go/toolkit/tests/internal/sim"
)

// meetEarly restarts c where nobody can reach it. Its process and one at a cast to each other, and a's monitors it.
func (s *stage) meetEarly() (old, early *sim.Process) {
	old = s.member(s.a, "old")
	s.c.Kill()
	s.Run(moment)
	s.Partition(s.c)
	s.c.Start()
	early = s.c.Attach("early")
	early.Cast(sim.Message{Kind: check.CBCAST, Text: "hello", Processes: []*sim.Process{old}})
	old.Monitor(early)
	old.Cast(sim.Message{Kind: check.ABCAST, Text: "welcome", Processes: []*sim.Process{old, early}, Ticket: true})
	return old, early
}

func TestAProcessOfAJoiningSiteIsAwaited(t *testing.T) {
	s := newStage(t, 3)
	old, early := s.meetEarly()
	s.Run(2 * sim.FailAfter)
	s.Heal()
	s.awaitSeen(sim.FailAfter, "welcome", old, early)
	s.awaitSeen(moment, "hello", old)
	if old.KnowsGone(early) {
		t.Fatal("the process was reported failed")
	}
}

func TestAProcessThatWasReportedFailedNeverSpeaks(t *testing.T) {
	s := newStage(t, 3)
	old, early := s.meetEarly()
	s.awaitSeen(4*sim.FailAfter, "welcome", old)
	s.Heal()
	s.awaitMark(marks.BcastLatecomerEnded)
	if !s.Rest() || !old.KnowsGone(early) || early.Alive() || slices.Contains(old.Seen, "hello") {
		t.Fatalf("reported failed: %v, alive: %v, seen: %q", old.KnowsGone(early), early.Alive(), old.Seen)
	}
}

func TestAProcessOfASiteThatNeverJoinsIsReportedFailed(t *testing.T) {
	s := newStage(t, 3)
	old, early := s.meetEarly()
	s.c.PowerOff()
	s.await("the report", 4*sim.FailAfter, func() bool { return old.KnowsGone(early) })
	s.awaitSeen(moment, "welcome", old)
}

// Nobody who was told of the failure is left, so the process may live.
func TestATotalFailureForgetsWhoWasReportedFailed(t *testing.T) {
	s := newStageOf(t, sim.Config{Sites: 3, Disks: 3})
	old, early := s.meetEarly()
	s.awaitSeen(4*sim.FailAfter, "welcome", old)
	s.a.PowerOff()
	s.b.PowerOff()
	s.a.Start()
	s.b.Start()
	s.Heal()
	if !s.Rest() || !early.Alive() {
		t.Fatal("the process did not survive")
	}
}

func TestCreditReturnsWhenAReaderThatIsBehindGoes(t *testing.T) {
	for name, depart := range map[string]func(*stage, *sim.Process){
		"leave": func(_ *stage, reader *sim.Process) { reader.Leave("g") },
		"exit":  func(_ *stage, reader *sim.Process) { reader.Exit(false) },
		"evict": func(_ *stage, reader *sim.Process) { reader.Exit(true) },
		"crash": func(s *stage, _ *sim.Process) { s.b.Kill() },
	} {
		t.Run(name, func(t *testing.T) {
			s := newStage(t, 3)
			sender, reader := s.member(s.a, "sender", "g"), s.member(s.b, "reader", "g", "h")
			reader.Hoard(true)
			sender.Cast(sim.Message{Kind: check.CBCAST, Text: "flood", Groups: []string{"g"}, Padding: 10 << 20})
			s.awaitSeen(sim.FailAfter, "flood", reader)
			if s.Run(sim.FailAfter / 4); sender.Unreleased() == 0 {
				t.Fatal("the reader holds back no credit")
			}
			depart(s, reader)
			s.await("the credit returns", sim.FailAfter/2, func() bool { return sender.Unreleased() == 0 })
		})
	}
}
