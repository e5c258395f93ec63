package sitelayer

import (
	"time"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/marks"
)

// When a busy path suddenly narrows, what is in flight was cut for the old speed. One segment may then take longer than
// FailAfter, and every echo and acknowledgement waits behind it. The path looks dead from both ends, and a new
// connection or a relay would only start the same segment again. So the carrier reports a frame that is arriving
// slowly, the receiver tells the sender, and both count that as progress.

// maxCrawl is for how many times FailAfter slow frames can stand in for an echo or an acknowledgement. Without a bound,
// a connection that always broke within the same frame would keep its link reachable, and deliver nothing.
const maxCrawl = 5

// Arriving reports that more has come of a frame which has been arriving, on the connection to a site, for TickEvery or
// longer. A carrier need not report that more often than TickEvery, or at all.
func (l *Layer) Arriving(now ids.Time, peer ids.SiteID) {
	l.advance(now)
	if k := l.links[peer]; k != nil && !k.parked {
		k.heard = l.clock.now
		l.crawls(k)
		l.hint(k, hintCrawling)
	}
}

func (l *Layer) crawls(k *link) {
	l.Marks.Hit(marks.SiteCrawled)
	k.crawled, l.stale = l.clock.now, true
}

// idleSince is how long a link has shown no progress, given when it last brought what is being waited for.
func (l *Layer) idleSince(k *link, last moment) time.Duration {
	return l.since(max(last, min(k.nextHop().crawled, last+moment(maxCrawl*l.FailAfter))))
}
