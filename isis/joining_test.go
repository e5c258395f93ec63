package isis_test

import (
	"context"
	"testing"
	"testing/synctest"
	"time"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/isistest"
)

// A site that is still joining knows no groups, which must not be taken for there being none.
func TestCastFromAJoiningSiteFindsTheGroup(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		cluster := isistest.New(t, 3, isistest.Latency(time.Millisecond))
		member, err := cluster.Site(0).Attach("member")
		if err != nil {
			t.Fatal(err)
		}
		got := make(chan string, 1)
		if _, err := member.Join(t.Context(), "g", isis.Handler{Message: func(_ context.Context, m *isis.Message) { got <- string(m.Body) }}); err != nil {
			t.Fatal(err)
		}
		outsider, err := cluster.Restart(2).Attach("outsider")
		if err != nil {
			t.Fatal(err)
		}
		if err := outsider.ABCast(t.Context(), isis.To("g"), []byte("early")); err != nil {
			t.Fatal(err)
		}
		if body := <-got; body != "early" {
			t.Errorf("delivered %q", body)
		}
	})
}
