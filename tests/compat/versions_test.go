//go:build faults

package compat

import (
	"bytes"
	"errors"
	"math/big"
	"testing"
	"time"

	"github.com/isis-go/toolkit/isis/replica"
	"github.com/isis-go/toolkit/tests/compat/internal/member"
)

// These are the claims of docs/versions.md, "Beside the toolkit's first release".
func TestVersionsOfAType(t *testing.T) {
	atEachLevel(t, map[string]func(*shop){
		"unused-fields":   unusedFields,
		"newer-founder":   newerFounder,
		"used-field":      usedField,
		"lossy-arguments": lossyArguments,
		"lossy-state":     lossyState,
		"after-a-stamp":   func(s *shop) { formatMayRise(s, stamped, stamped) },
		"after-a-zone":    func(s *shop) { formatMayRise(s, zoned, unzoned) },
		"upkeep":          upkeep,
	})
}

// No machine's own zone has the offset of these times.
var (
	stamped = member.Order{Stamp: member.Stamp{Time: time.Unix(1e9, 0).UTC(), By: "me"}}
	zoned   = member.Order{Due: time.Unix(1e9, 0).In(time.FixedZone("ODD", 77*60))}
	unzoned = member.Order{Due: time.Unix(1e9, 0).In(time.FixedZone("", 77*60))}
)

func unusedFields(s *shop) {
	old := s.openReleased("old")
	r := s.openCurrent("new")
	s.serves(r, old)

	old.Kill()
	s.serves(r)
	s.serves(r, s.openReleased("old"), s.openReleased("empty"))
	s.wantInitialNotes(r)
}

// A state that began with the new field keeps it, since nothing tells that the release's type lacks it.
func newerFounder(s *shop) {
	r := s.openCurrent("new")
	s.refusesTheRelease("empty")
	s.serves(r)
}

// The release cannot say what it lacks, so nothing protects it. It must stop rather than differ.
func usedField(s *shop) {
	old := s.openReleased("old")
	r := s.openCurrent("new")
	s.order(r, newerOrder{Order: member.Order{Item: "noted"}, Note: "urgent"})
	if list, err := old.try("list", ""); err == nil {
		s.t.Fatalf("the release goes on with %s", list)
	}
	s.serves(r)
	s.refusesTheRelease("empty")
	s.serves(r)
	wantWords(s.t, s.holds(r), `"noted":"urgent"`)
}

// At level 1 a directory goes from the release to the newer program and back: after Close, and after Compact.
func TestRollingATypeBack(t *testing.T) {
	t.Parallel()
	c := newCluster(t, released, current)
	c.Start()
	s := &shop{t: t, level: 1, durable: true, sites: c.Sites, dir: t.TempDir()}
	s.openReleased("new").do("leave", "")
	r := s.openCurrent("new")
	for _, compact := range []bool{false, true} {
		if s.serves(r); compact {
			must(s.t, r.Compact(patiently(s.t)))
		}
		must(s.t, r.Close())
		s.wantSnapshot("new")
		released.reopens(s.t, s.config("new"), member.Describe(s.want))
		r = s.openCurrent("new")
		s.wantInitialNotes(r)
	}
}

// A replica learns of the release in one way if that was there first, and in another if it joins.
func lossyArguments(s *shop) {
	before := s.openAfterTheRelease("before")
	old := s.openReleased("old")
	s.serves(before, old)
	for _, r := range []newerReplica{before, s.openCurrent("after")} {
		s.refusesArgument(r, newerOrder{Order: stamped}, "Stamp")
		s.refusesArgument(r, newerOrder{Price: big.NewInt(5)}, "Price")
		s.order(r, newerOrder{Order: zoned})
		s.want.Orders[len(s.want.Orders)-1] = unzoned
		s.serves(r, old)
	}
	s.serves(before, old, s.openReleased("empty"))
}

func lossyState(s *shop) {
	r := s.openAfterTheRelease("new")
	old := s.openReleased("old")
	old.do("sign", "me")
	s.want.Signed = stamped.Stamp
	s.serves(r, old)

	s.refusesTheRelease("empty")
	s.serves(r, old)
	old.do("leave", "")
	s.refusesTheRelease("old")
	second := s.openCurrent("second")
	s.serves(second)
	if !s.durable {
		return
	}
	must(s.t, second.Close())
	must(s.t, r.Compact(patiently(s.t)))
	must(s.t, r.Close())
	s.refusesTheRelease("new")
	s.serves(s.openCurrent("new"))
}

// formatMayRise sends an order that the release would not get whole, once that has left. At level 2 the format rises.
// At level 1 the order is refused, unless it has a lesser form.
func formatMayRise(s *shop, whole, lesser member.Order) {
	r := s.openAfterTheRelease("new")
	if s.level == 1 {
		if whole == lesser {
			s.refusesArgument(r, newerOrder{Order: whole}, "Stamp")
		} else {
			s.order(r, newerOrder{Order: whole})
			s.want.Orders[len(s.want.Orders)-1] = lesser
		}
		s.serves(r, s.openReleased("founder"))
		return
	}
	s.order(r, newerOrder{Order: whole})
	s.refusesTheRelease("founder")
	s.serves(r)

	// The rise outlasts Compact, the replica that saw it, and a restart.
	must(s.t, r.Compact(patiently(s.t)))
	heir := s.openCurrent("heir")
	if must(s.t, r.Close()); s.durable {
		must(s.t, heir.Close())
		s.refusesTheRelease("heir")
		heir = s.openCurrent("heir")
	}
	s.refusesTheRelease("empty")
	s.serves(heir)
}

func upkeep(s *shop) {
	old := s.openReleased("old")
	r, second := s.openCurrent("new"), s.openCurrent("second")
	s.serves(r, old)
	s.wantUnsupported(r.Verify(patiently(s.t)))
	s.wantUnsupported(r.Compact(patiently(s.t)))
	s.serves(second, old)

	var backup bytes.Buffer
	must(s.t, r.Backup(patiently(s.t), &backup))
	restored := *s
	s.serves(r, old)

	// None of the three has shut the release out.
	old.do("leave", "")
	must(s.t, r.Verify(patiently(s.t)))
	old = s.openReleased("old")
	s.serves(r, old)

	old.do("leave", "")
	must(s.t, errors.Join(r.Close(), second.Close()))
	restored.durable = true
	must(s.t, replica.Restore(restored.config("restored").Dir, &backup))
	restored.wantInitialNotes(restored.openCurrent("restored"))
}
