package node_test

import (
	"testing"
	"time"

	"github.com/isis-go/toolkit/internal/site/seam"
	"github.com/isis-go/toolkit/isis"
)

func TestAFirewallResetsOneSite(t *testing.T) {
	const spell = 200 * time.Millisecond
	for refusedAfter, excluded := range map[time.Duration]bool{0: true, spell / 4: true, spell + time.Millisecond: false} {
		inWorld(t, func(w world) {
			sites := w.trio(isis.Config{FailAfter: 30 * time.Second, RefusedAfter: refusedAfter})
			view := sites[0].Status().View
			w.Refuse(ip(3))
			time.Sleep(spell)
			w.Heal()
			time.Sleep(time.Minute)
			together(w.T, time.Second, sites...)
			if now := sites[0].Status().View; (now != view) != excluded {
				w.Errorf("with RefusedAfter at %v, the view went from %d to %d", refusedAfter, view, now)
			}
		})
	}
}

func TestAKilledSiteGoesAfterRefusedAfterOrAtItsRestart(t *testing.T) {
	inWorld(t, func(w world) {
		cfg := isis.Config{FailAfter: 30 * time.Second, RefusedAfter: 5 * time.Second}
		sites := w.trio(cfg)
		seam.Node(sites[2]).Crash()
		cfg.Seeds = seeds(1)
		sites[2] = w.open(3, cfg)
		together(w.T, time.Second, sites...)

		seam.Node(sites[2]).Crash()
		time.Sleep(cfg.RefusedAfter - time.Millisecond)
		if got := len(sites[0].Status().Sites); got != 3 {
			w.Fatalf("the view has %d sites already", got)
		}
		together(w.T, 350*time.Millisecond, sites[:2]...)
	})
}

func TestANegativeRefusedAfterIsAnError(t *testing.T) {
	_, err := isis.Open(isis.Config{RefusedAfter: -time.Second})
	mustContain(t, err, "Config.RefusedAfter: -1s is negative")
}
