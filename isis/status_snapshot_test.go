package isis

import (
	"encoding/json"
	"slices"
	"testing"
	"time"

	"github.com/isis-go/toolkit/bcast"
	"github.com/isis-go/toolkit/internal/ids"
)

func TestLagsComeWorstFirst(t *testing.T) {
	p := ids.ProcessID{Site: ids.SiteID{Name: "c", Incarnation: 1}, Number: 2, Name: "p"}
	lags := lagsOf([]bcast.Lag{
		{Group: "a", Member: p, Unheld: 10},
		{Group: "b", Member: p, Unheld: 10, Age: time.Second},
		{Group: "c", Member: p, Unheld: 1, Age: 2, Unread: 3, Holds: bcast.SlowLink},
		{Group: "d", Member: p, Unread: 900},
		{Group: "e", Member: p, Unread: 50, Holds: bcast.SlowProcess},
	})
	member := publicID(p)
	want := []Lag{
		{Group: "e", Member: member, Unread: 50, Holdup: SlowProcess},
		{Group: "c", Member: member, Unheld: 1, Age: 2, Unread: 3, Holdup: SlowLink},
		{Group: "d", Member: member, Unread: 900},
		{Group: "b", Member: member, Unheld: 10, Age: time.Second},
		{Group: "a", Member: member, Unheld: 10},
	}
	if !slices.Equal(lags, want) {
		t.Fatalf("got %+v", lags)
	}
	const text = `{"group":"c","member":"p@c/1.2","unheld":1,"age_ns":2,"unread":3,"holdup":"link"}`
	if got, err := json.Marshal(lags[1]); err != nil || string(got) != text {
		t.Errorf("got %s, %v", got, err)
	}
	if lagsOf(nil) == nil {
		t.Error("a list of the status is nil")
	}
}
