package replica

import (
	"context"
	"testing"
	"testing/synctest"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/isistest"
)

// Handlers lag behind their process, so one may see a latecomer enter the lobby when its own process is already out.
func TestLatecomerDoesNotEndOneWhoLeftTheLobby(t *testing.T) {
	for name, stays := range map[string]bool{"the latecomer stays": true, "the lobby is empty": false} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				check := func(err error) {
					t.Helper()
					if err != nil {
						t.Fatal(err)
					}
				}
				site := isistest.New(t, 1).Site(0)
				enter := func(id string) (*lobby, func() error) {
					p, err := site.Attach(processName("g", id))
					check(err)
					s := &session{proc: p, group: "g"}
					s.ctx, s.end = context.WithCancelCause(t.Context())
					l := &lobby{session: s, own: report{Copy: id}, stop: s.end, reports: map[isis.ProcessID]report{}}
					leave, err := l.enter()
					check(err)
					return l, leave
				}
				first, firstLeaves := enter("a")
				late, lateLeaves := enter("b")
				check(firstLeaves())
				if !stays {
					check(lateLeaves())
				}
				synctest.Wait()
				both := []isis.ProcessID{first.proc.ID(), late.proc.ID()}
				first.onLobbyView(t.Context(), isis.View{Members: both, Joined: both[1:]})
				check(context.Cause(first.ctx))
			})
		})
	}
}
