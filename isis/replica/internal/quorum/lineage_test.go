package quorum

import "testing"

func TestLineageTellsBehindFromDiverged(t *testing.T) {
	at := func(ops uint64, lives ...Life) *Offer { return &Offer{Ops: ops, Lineage: lives} }
	group := at(20, Life{1, 0}, Life{2, 10})
	for name, c := range map[string]struct {
		joiner *Offer
		want   bool
	}{
		"empty":                      {at(0), true},
		"founded apart, never used":  {at(0, Life{9, 0}), true},
		"founded apart":              {at(1, Life{9, 0}), false},
		"behind":                     {at(10, Life{1, 0}), true},
		"level":                      {at(20, Life{1, 0}, Life{2, 10}), true},
		"went on in the old term":    {at(11, Life{1, 0}), false},
		"recovered apart, and idle":  {at(7, Life{1, 0}, Life{9, 7}), true},
		"recovered apart, and wrote": {at(8, Life{1, 0}, Life{9, 7}), false},
		"ahead":                      {at(21, Life{1, 0}, Life{2, 10}), false},
	} {
		if got := group.includes(c.joiner.Lineage, c.joiner.Ops); got != c.want {
			t.Errorf("%s: includes = %v", name, got)
		}
	}
	var l Lineage
	for i := range uint64(3 * maxLives) {
		l = l.Begin(Life{ID: i, After: i / 2})
	}
	if len(l) != maxLives || l[len(l)-2].After == l[len(l)-1].After {
		t.Errorf("a lineage of %d terms ends in %v", len(l), l[len(l)-2:])
	}
}
