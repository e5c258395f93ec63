package bcast

import (
	"testing"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/port"
)

func TestMoreStrangersThanThereIsRoomForAreAwaitedInFullLots(t *testing.T) {
	const lots = 3
	for c := range atEachLevel(t, "ab") {
		c.forged = true
		c.form("g", "ab")
		a := c.site("a")
		for n := range lots * maxStrangers / port.MaxDests {
			var to port.Dest
			for i := range port.MaxDests {
				to.Processes = append(to.Processes,
					ids.ProcessID{Site: ids.SiteID{Name: "z"}, Number: ids.ProcessNumber(1 + n*port.MaxDests + i)})
			}
			a.Submit(a.process.Number, &port.Cast{Kind: port.CBCAST, To: to})
		}
		a.Submit(a.process.Number, &port.Exit{Failed: true})
		waits := 0
		for ; len(c.site("b").Groups()[0].Members) == 2; waits++ {
			c.losePatience("a")
			c.settle()
		}
		if waits != lots {
			t.Fatalf("the dead sender stayed in its group for %d times the patience", waits)
		}
	}
}
