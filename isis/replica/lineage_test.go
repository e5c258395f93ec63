package replica

import (
	"testing"

	"github.com/isis-go/toolkit/isis/replica/internal/quorum"
)

func TestLineageTellsBehindFromDiverged(t *testing.T) {
	at := func(ops uint64, terms ...term) *ledger {
		return &ledger{Position: quorum.Position{Ops: ops}, Terms: terms}
	}
	group := at(20, term{1, 0}, term{2, 10})
	for name, c := range map[string]struct {
		joiner *ledger
		want   bool
	}{
		"empty":                      {at(0), true},
		"founded apart, never used":  {at(0, term{9, 0}), true},
		"founded apart":              {at(1, term{9, 0}), false},
		"behind":                     {at(10, term{1, 0}), true},
		"level":                      {at(20, term{1, 0}, term{2, 10}), true},
		"went on in the old term":    {at(11, term{1, 0}), false},
		"recovered apart, and idle":  {at(7, term{1, 0}, term{9, 7}), true},
		"recovered apart, and wrote": {at(8, term{1, 0}, term{9, 7}), false},
		"ahead":                      {at(21, term{1, 0}, term{2, 10}), false},
	} {
		if got := group.includes(c.joiner); got != c.want {
			t.Errorf("%s: includes = %v", name, got)
		}
	}
	var l lineage
	for i := range uint64(3 * maxTerms) {
		l = l.begin(term{ID: i, After: i / 2})
	}
	if len(l) != maxTerms || l[len(l)-2].After == l[len(l)-1].After {
		t.Errorf("a lineage of %d terms ends in %v", len(l), l[len(l)-2:])
	}
}
