package lock

import (
	"fmt"
	"testing"
	"time"

	"github.com/isis-go/toolkit/internal/site/seam"
)

// A stopping isisd submits an orderly Exit for each dialled process. Node.Close with nothing to close does the same to
// an embedded one.
func TestAHolderIsToldBeforeItsStoppingSiteLetsItGo(t *testing.T) {
	for cut := 250 * time.Microsecond; cut < 5*time.Millisecond; cut += 500 * time.Microsecond {
		t.Run(fmt.Sprint(cut), func(t *testing.T) {
			withSites(t, 3, func(r rig) {
				a, b := r.open(0), r.open(1)
				held := r.take(a.Lock)
				next, began := r.ask(r.soon(), b.Lock), time.Now()
				closed := make(chan struct{})
				go func() {
					defer close(closed)
					_ = seam.Node(r.Site(0)).Close(func() {}) // it fails if the cut comes first
				}()
				time.Sleep(cut)
				r.Firewall(0)
				r.follows(held, next)
				granted, live := time.Since(began), held.Context().Err() == nil
				<-held.Context().Done()
				if live {
					r.Errorf("two live contexts: granted after %v, first told after %v", granted, time.Since(began))
				}
				<-closed
			})
		})
	}
}
