package quorum

import (
	"testing"

	"github.com/isis-go/toolkit/isis"
)

// Copy c created the group, and nobody came. Then a and b founded it, and a died before the first operation.
func TestFailedFoundingOutranksNoHistory(t *testing.T) {
	members := func(copies ...string) (ids []isis.ProcessID) {
		for _, id := range copies {
			p, err := isis.ParseProcessID("g#" + id + "@site/1.1")
			if err != nil {
				t.Fatal(err)
			}
			ids = append(ids, p)
		}
		return ids
	}
	a := &report{copy: "a", position: Position{Index: 2, Members: members("b", "a")}}
	b := &report{copy: "b", position: Position{Index: 5, Ops: 2, Members: members("b")}}
	c := &report{copy: "c", position: Position{Index: 9, Members: members("c")}}
	cfg := Config{Group: "g", Founders: 2}

	if v := judge(cfg, []*report{a, c}); v.waiting == nil || len(v.waiting.For) != 1 || v.waiting.For[0].ID != "b" {
		t.Errorf("without b: got %+v, want a wait for it", v)
	}
	if v := judge(cfg, []*report{a, b, c}); v.waiting != nil || v.best != b {
		t.Errorf("with b: got %+v, want it to lead", v)
	}
}
