//go:build faults

package compat

import (
	"testing"

	"github.com/isis-go/toolkit/isis/replica"
	"github.com/isis-go/toolkit/tests/compat/internal/member"
)

// Until something new has been used, the release can join again with the older type.
func TestTheReleaseCanReturn(t *testing.T) {
	atEachLevel(t, map[string]func(*shop){
		"omitted-map": omittedMap,
		"later-donor": laterDonor,
	})
}

// A new omitempty map looks like one that the release left out, so it is empty whatever Init gives it. Only if that is
// what Init gives does it count as unused.
func omittedMap(s *shop) {
	type tagged struct {
		member.Shop
		Tags map[string]int `json:",omitempty"`
	}
	old := s.openReleased("old")
	r := openAs(s, "new", &replica.Type[tagged]{Init: func(t *tagged) { t.Tags = map[string]int{} }})
	var tags string
	must(s.t, r.Read(patiently(s.t), func(t *tagged) { tags = member.Describe(t.Tags) }))
	if tags != "map[]" {
		s.t.Fatalf("the new field is %s", tags)
	}
	old.do("leave", "")
	s.openReleased("old").want("list", "", member.Describe(s.want))
}

// The upgrade is finished, and nothing new has been used. A donor that has its state from another of this tree's
// replicas, or from its own snapshot, must still know which field the release lacks.
func laterDonor(s *shop) {
	r := s.openAfterTheRelease("new")
	heir := s.openCurrent("heir")
	if must(s.t, r.Close()); s.durable {
		must(s.t, heir.Close())
		heir = s.openCurrent("heir")
	}
	s.serves(heir, s.openReleased("founder"))
	s.wantInitialNotes(heir)
}
