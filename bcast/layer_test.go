package bcast

import (
	"testing"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/port"
)

// A caller of the first release gives only Self, knows no levels, and carries two lanes.
func TestABareConfigMakesALayerOfTheFirstLevel(t *testing.T) {
	c := &cluster{t: t, level: ids.FirstLevel}
	view := ids.SiteView{ID: 1}
	for _, s := range c.named("ab") {
		s.Layer = New(Config{Self: s.id})
		s.process = s.Attach(s.id.Name)
		view.Sites = append(view.Sites, s.id)
	}
	c.view = view
	for _, s := range c.sites {
		s.Install(view)
	}
	c.settle()
	c.form("g", "ab")

	a, bulk := c.site("a"), 0
	a.Tick()
	a.Submit(a.process.Number, &port.Cast{Kind: port.CBCAST, To: toGroups("g"), Payload: make([]byte, 1<<20)})
	for _, p := range a.Drain().Packets {
		if p.Lane > Bulk || p.Bulk != (p.Lane == Bulk) {
			t.Fatalf("a packet has the lane %d, and Bulk is %v", p.Lane, p.Bulk)
		} else if p.Bulk {
			bulk++
		}
	}
	if bulk != 1 {
		t.Fatalf("one large body took %d bulk packets", bulk)
	}
}
