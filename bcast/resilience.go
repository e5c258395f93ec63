package bcast

import (
	"fmt"
	"strings"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/marks"
	"github.com/isis-go/toolkit/internal/port"
)

// markGaps finds the groups that lose enough member sites to have committed a sequenced cast among themselves.
func (l *Layer) markGaps(o *outcome) {
	if !o.flush || o.level == ids.FirstLevel {
		return
	}
	var lost siteSet
	for r, s := range l.dir.sites {
		if !o.view.Has(s.id) {
			lost |= only(rank(r))
		}
	}
	for _, g := range l.dir.groups {
		if (g.sites & lost).count() >= g.resilience.Holders(g.sites.count()) {
			l.marks.Hit(marks.BcastGap)
			g.gap = true
		}
	}
}

// refuseResilience answers a Join that names a degree at the first level, which has no way to record one.
func (l *Layer) refuseResilience(p *process, j *port.Join) {
	var old []string
	for peer := range l.others() {
		if l.linkTo(peer.id).Speaks <= ids.FirstLevel {
			old = append(old, peer.id.Name)
		}
	}
	detail := "the cluster runs at level 1, and an operator has yet to raise it"
	if len(old) > 0 {
		detail = "the cluster runs at level 1, which is all that these sites speak: " + strings.Join(old, ", ")
	}
	l.notify(p, &port.Refused{Group: j.Group, Why: port.Unsupported, Detail: detail})
}

func describe(r port.Resilience) string {
	if r == 0 {
		return "the group has the default degree"
	}
	return fmt.Sprintf("the group has the degree %d", r-1)
}
