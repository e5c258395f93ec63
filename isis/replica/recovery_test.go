package replica

import (
	"testing"
	"testing/synctest"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/isistest"
)

// Copy c created the group, and nobody came. Then a and b founded it, and a died before the first operation.
func TestFailedFoundingOutranksNoHistory(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		site := isistest.New(t, 1).Site(0)
		members := func(copies ...string) (ids []isis.ProcessID) {
			for _, id := range copies {
				p, err := site.Attach(processName("g", id))
				if err != nil {
					t.Fatal(err)
				}
				ids = append(ids, p.ID())
			}
			return ids
		}
		a := report{Copy: "a", Position: position{Index: 2, Members: members("b", "a")}}
		b := report{Copy: "b", Position: position{Index: 5, Ops: 2, Members: members("b")}}
		c := report{Copy: "c", Position: position{Index: 9, Members: members("c")}}

		if v := judge("g", 2, []report{a, c}); v.waiting == nil || len(v.waiting.For) != 1 || v.waiting.For[0].ID != "b" {
			t.Errorf("without b: got %+v, want a wait for it", v)
		}
		if v := judge("g", 2, []report{a, b, c}); v.waiting != nil || v.leader != "b" {
			t.Errorf("with b: got %+v, want it to lead", v)
		}
	})
}
