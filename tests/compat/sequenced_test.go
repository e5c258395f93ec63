//go:build faults

package compat

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/tests/compat/internal/member"
)

// The test's own processes use this tree's library. The members were built against the release.
func TestSequencedCastsAcrossEachBoundary(t *testing.T) {
	t.Parallel()
	for _, daemons := range [][]*version{{released, released}, {released, current}, {current, current}} {
		t.Run(daemons[0].name+"-"+daemons[1].name, func(t *testing.T) {
			t.Parallel()
			c := newCluster(t, daemons...)
			c.Start()
			var old []*process
			for _, s := range c.Sites {
				cfg := member.Config{Name: "old-" + s.Name, Tool: "group", Group: "g", Socket: s.Socket}
				old = append(old, released.startMember(t, cfg.Name).join(cfg))
			}
			added := ""
			for i, s := range c.Sites {
				p, err := isis.Dial(patiently(t), s.Socket, "new")
				must(t, err)
				defer p.Close()
				joinAndReply(t, p)
				for _, item := range strings.Fields(numbered(s.Name, 10)) {
					must(t, p.ABCast(patiently(t), isis.To("g"), []byte(item), isis.Sequenced()))
					added += " " + item
				}
				replies := callSequenced(t, p)
				for j, at := range c.Sites {
					// The release's daemon passes the reserved label on, and its library shows it.
					if daemons[j] == current && !slices.Contains(replies, "old-"+at.Name+":abcast:") {
						t.Errorf("the old member at %s did not see the default label: %q", at.Name, replies)
					}
				}
				if len(replies) != len(old)+i+1 || !slices.Contains(replies, `new true ""`) {
					t.Errorf("the replies are %q", replies)
				}
				outlastTheWindow(t, p)
				if daemons[i] == released {
					wantNoResilience(t, p, "upgrade the daemon")
				} else if daemons[0] == released {
					wantNoResilience(t, p, "level 2")
				}
			}
			agree(added, old...)
		})
	}
}

func joinAndReply(t *testing.T, p *isis.Process) {
	_, err := p.Join(patiently(t), "g", isis.Handler{Message: func(_ context.Context, m *isis.Message) {
		if m.IsCall() { // a reply that fails is missed by the caller
			_ = m.Reply(fmt.Appendf(nil, "new %v %q", m.Sequenced, m.Label))
		}
	}, Restore: func(_ context.Context, r io.Reader) error { _, err := io.Copy(io.Discard, r); return err }})
	must(t, err)
}

func callSequenced(t *testing.T, p *isis.Process) (bodies []string) {
	replies, err := p.Call(patiently(t), isis.ABCAST, isis.To("g"), nil, isis.All, isis.Sequenced())
	must(t, err)
	for _, r := range replies {
		bodies = append(bodies, string(r.Body))
	}
	return bodies
}

// outlastTheWindow would hang if credit came back to the wrong window.
func outlastTheWindow(t *testing.T, p *isis.Process) {
	_, err := p.Join(patiently(t), "bulk", isis.Handler{})
	must(t, err)
	for body := range slices.Chunk(make([]byte, 8<<20), 1<<20) {
		must(t, p.ABCast(patiently(t), isis.To("bulk"), body, isis.Sequenced()))
		must(t, p.ABCast(patiently(t), isis.To("bulk"), body))
	}
}

func wantNoResilience(t *testing.T, p *isis.Process, words ...string) {
	_, err := p.Join(patiently(t), "resilient", isis.Handler{}, isis.Resilience(1))
	if !errors.Is(err, errors.ErrUnsupported) {
		t.Fatalf("a join with a degree gave %v", err)
	}
	wantWords(t, err.Error(), words...)
}
