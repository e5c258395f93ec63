package node

import (
	"fmt"
	"maps"
	"slices"
	"testing"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"github.com/isis-go/toolkit/bcast"
	"github.com/isis-go/toolkit/internal/ids"
)

func heldUp(group string, number int, why bcast.Holdup) holdup {
	member := ids.ProcessID{Site: ids.SiteID{Name: "c", Incarnation: 1}, Number: ids.ProcessNumber(number), Name: "p"}
	return holdup{Lag: bcast.Lag{Group: group, Member: member, Holds: why}}
}

func observedHoldups() (look func(...holdup) []observer.LoggedEntry) {
	core, lines := observer.New(zap.InfoLevel)
	log, now := holdupLog{log: zap.New(core)}, ids.Time(0)
	return func(found ...holdup) []observer.LoggedEntry {
		now = now.Add(lookEvery)
		log.look(now, found)
		return lines.TakeAll()
	}
}

func TestWhenAHoldupIsLogged(t *testing.T) {
	// Each column is a look. Above, x finds the holdup. Below, W warns of it and I says that it is over.
	for name, script := range map[string][2]string{
		"a moment": {
			"x.x.x.......",
			"............"},
		"a spell": {
			".xxxx.......",
			"..W......I.."},
		"coming and going": {
			"xx....x..xx......",
			".W.............I."},
		"twice": {
			"xx.....xx.....",
			".W....I.W....I"},
	} {
		look, got := observedHoldups(), ""
		for _, mark := range script[0] {
			var found []holdup
			if mark == 'x' {
				found = append(found, heldUp("g", 1, bcast.SlowProcess))
			}
			lines := look(found...)
			if len(lines) == 0 {
				got += "."
			}
			for _, line := range lines {
				got += line.Level.CapitalString()[:1]
			}
		}
		if got != script[1] {
			t.Errorf("%s:\n%s gave\n%s", name, script[0], got)
		}
	}
}

func TestASlowSiteGetsOnePairOfLinesForAllItsMembers(t *testing.T) {
	look := observedHoldups()
	worst := heldUp("orders", 2, bcast.SlowLink)
	worst.Unheld, worst.Age, worst.Unread, worst.roundTrip = 9000, 3*time.Second, 70, 200*time.Millisecond
	found := []holdup{heldUp("audit", 1, bcast.SlowLink), worst, heldUp("prices", 3, bcast.SlowLink)}
	lines := slices.Concat(look(found...), look(found...), look(found[0]))
	for range looksToClear {
		lines = append(lines, look()...)
	}
	if len(lines) != 2 {
		t.Fatalf("got %v", lines)
	}
	for i, want := range []map[string]any{{
		"round_trip": 200 * time.Millisecond, "unheld": int64(9000), "age": 3 * time.Second, "unread": int64(70),
		"memberships": int64(3),
	}, {
		"lasted": 2 * time.Second,
	}} {
		maps.Copy(want, map[string]any{"group": "orders", "member": "p@c/1.2", "peer": "c", "cause": "link"})
		if got := lines[i].ContextMap(); !maps.Equal(got, want) {
			t.Errorf("%q has %v, want %v", lines[i].Message, got, want)
		}
	}
}

func TestManySlowProcessesAreNamedAFewAtATime(t *testing.T) {
	var found []holdup
	for i := range 2*namedPerLook + 1 {
		found = append(found, heldUp("g", i+1, bcast.SlowProcess))
	}
	look, named := observedHoldups(), map[string]bool{}
	for i, want := range []int{0, namedPerLook, namedPerLook, 1, 0} {
		lines := look(found...)
		if len(lines) != want {
			t.Errorf("look %d gave %d lines, want %d", i, len(lines), want)
		}
		for _, line := range lines {
			named[fmt.Sprint(line.ContextMap()["member"])] = true
		}
	}
	if len(named) != len(found) {
		t.Errorf("of %d, these were named: %v", len(found), named)
	}
}
