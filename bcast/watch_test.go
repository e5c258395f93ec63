package bcast

import (
	"fmt"
	"slices"
	"testing"

	"github.com/isis-go/toolkit/internal/port"
)

// ask submits a request, and describes the events that come at once.
func (s *site) ask(r port.Request) (events []string) {
	s.Submit(s.process.Number, r)
	for _, n := range s.Drain().Notices {
		events = append(events, fmt.Sprintf("%+v", n.Event))
	}
	return events
}

func TestLookupSeesAJoinThatAnotherSiteHasAnswered(t *testing.T) {
	for c := range atEachLevel(t, "abc") {
		c.submit("a", &port.Join{Group: "g", Closed: true})
		c.pass("a", "bc")
		c.pass("bc", "abc")
		c.pass("bc", "a")
		if len(c.site("a").entries) != 1 || len(c.site("b").Groups()) != 0 {
			t.Fatal("a alone should have ended the round")
		}
		want := []string{fmt.Sprintf("%+v", &port.Found{Group: "g", Exists: true, Closed: true})}
		if got := c.site("b").ask(&port.Lookup{Group: "g"}); !slices.Equal(got, want) {
			t.Fatalf("got %v, want %v", got, want)
		}
		c.finish()
	}
}

func TestExitEndsSubscriptions(t *testing.T) {
	for c := range atEachLevel(t, "ab") {
		c.form("g", "a")
		for _, r := range []port.Request{&port.Watch{Group: "g"}, &port.Lookup{Group: "g"}, &port.Monitor{}, &port.Exit{}} {
			c.submit("b", r)
		}
		c.finish()
		b := c.site("b")
		n := len(b.watchers.of) + len(b.watchers.groups) + len(b.lookers.of) + len(b.lookers.groups) + len(b.concerned)
		if n > 0 || !b.ended {
			t.Fatalf("%d subscriptions are left, and ended is %v", n, b.ended)
		}
	}
}
