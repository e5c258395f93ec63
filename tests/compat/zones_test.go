//go:build faults

package compat

import (
	"path/filepath"
	"testing"

	"github.com/isis-go/toolkit/tests/compat/internal/member"
)

// Six months after January, New York and London have changed their clocks, and Tokyo has not. London's winter time has
// the offset of UTC.
func TestReplicasInDifferentZones(t *testing.T) {
	t.Parallel()
	const newYork, tokyo, london = "America/New_York", "Asia/Tokyo", "Europe/London"
	c := newCluster(t, current, current)
	c.Start()
	inMemoryAndDurable(t, func(t *testing.T, durable bool) {
		dir := t.TempDir()
		begin := func(name, zone string) (*process, func() string) {
			cfg := member.Config{Tool: "shop", Group: t.Name(), Socket: c.Sites[0].Socket}
			if durable {
				cfg.Dir = filepath.Join(dir, name)
			}
			p := current.startMember(t, name+" in "+zone, "TZ="+zone)
			return p, p.begin("join", toJSON(t, cfg))
		}
		join := func(name, zone string) *process {
			p, joined := begin(name, zone)
			joined()
			return p
		}
		var list string
		same := func(members ...*process) {
			t.Helper()
			for _, m := range members {
				m.want("list", "", list)
			}
			members[0].do("verify", "")
		}
		renew := func(at *process, zone string) {
			t.Helper()
			at.do("renew", "2026-01-15T12")
			list = at.do("list", "")
			wantWords(t, list, "Due:2026-07-15T12:00:00"+zone)
		}

		a, b := join("a", newYork), join("b", tokyo)
		renew(a, "-05:00(EST)")
		renew(b, "+09:00(JST)")
		same(a, b)

		a.Kill()
		a = join("a", newYork)
		late := join("late", london)
		same(a, b, late)
		renew(late, "+00:00(GMT)")
		same(a, b, late)
		if !durable {
			return
		}

		// Each directory is read in another zone than it was written in: first its log, and then a snapshot.
		late.do("leave", "")
		a.Kill()
		b.Kill()
		for _, zones := range [][2]string{{tokyo, newYork}, {london, tokyo}} {
			a, aJoined := begin("a", zones[0])
			b := join("b", zones[1])
			aJoined()
			same(a, b)
			a.do("leave", "")
			b.do("leave", "")
		}
	})
}

// The release puts a time in the local zone if the offset matches. Beside it this tree must too, or they would differ.
func TestLocalTimesBesideTheRelease(t *testing.T) {
	t.Parallel()
	c := newCluster(t, current, current)
	c.Start()
	cfg := member.Config{Tool: "shop", Group: "shop", Socket: c.Sites[0].Socket}
	var members []*process
	for _, v := range []*version{released, current} {
		members = append(members, v.startMember(t, "member", "TZ=America/New_York").join(cfg))
	}
	for _, m := range members {
		m.do("renew", "2026-01-15T12")
	}
	const renewal = `{Item:"renewal" Due:2026-07-15T12:00:00-04:00(EDT)}`
	for _, m := range members {
		m.want("list", "", "{Orders:["+renewal+" "+renewal+"]}")
	}
}
