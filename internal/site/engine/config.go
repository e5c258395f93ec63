package engine

import (
	"time"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/marks"
	"github.com/isis-go/toolkit/sitelayer"
	"github.com/isis-go/toolkit/views"
)

// What a carrier must allow for.
const (
	// MaxFrame is the size of the largest frame.
	MaxFrame = sitelayer.MaxFrame
	// MaxQueued is more than the engine has in flight on one healthy connection.
	MaxQueued = 64 << 20
)

// Founding tells apart clusters that were founded separately, or forced. Zero is none. Sites whose identities differ
// must still be connected: the engine keeps them apart, and says why.
type Founding = views.Founding

// Penalty is how long a site that has been excluded repeatedly waits before it rejoins.
type Penalty = views.Penalty

// Config is what an Engine is made from.
type Config struct {
	Self      ids.SiteID
	Expect    int           // how many sites must agree to found a cluster
	FailAfter time.Duration // the silence after which a site is suspected
	Alone     bool          // no other site is looked for, so a cluster is founded without listening for one first

	RefusedAfter time.Duration // how long a site's port may refuse connections before the site is suspected
	Levels       ids.Levels    // of this site; zero is the first level, as in the first release

	MayFound    bool     // false once any incarnation of this run has been a member
	Founding    Founding // of the cluster that an earlier incarnation was in, if any
	NewFounding Founding // random and not zero; used if this site founds
	Durable     bool     // there is a data directory: the engine asks for records to be stored
	Record      []byte   // the last record stored, if any
	Penalty     Penalty  // of the incarnation of this run that was excluded last, if any

	// These shrink the payload of a frame, the bytes in flight on a link, those that it may piggyback, a group's
	// history, and the senders that a message names, so that a simulation meets fragments, full links, laggards and
	// crowds with a few small messages. Zero is the default.
	FrameSize, Window, MaxCarried, MaxHistory, MaxCauses int

	Marks marks.Counts
}

// TickEvery is how often Tick must be called. A much longer gap is taken for a pause of this site.
func TickEvery(failAfter time.Duration) time.Duration { return sitelayer.TickEvery(failAfter) }

// RedialEvery is about the longest pause that a carrier may make between dials of a seed or a member. Links must come
// back within FailAfter of each other, or the first to heal would exclude the rest.
func RedialEvery(failAfter time.Duration) time.Duration {
	return min(failAfter/8, 250*time.Millisecond)
}

// StrangerWait is how long a process that has been named may take to have its site admitted. A restarted site may have
// to wait one FailAfter for its predecessor's removal, and another for a site that fails meanwhile. The margin is
// small so that, at the default, the wait ends before that of a sender which is closing.
func StrangerWait(failAfter time.Duration) time.Duration { return 2*failAfter + failAfter/4 }

// patience is StrangerWait in ticks.
func (c Config) patience() int { return int(StrangerWait(c.FailAfter) / TickEvery(c.FailAfter)) }

// listenFor outlasts a redial: a seed that restarts empty may know of no member, and must wait for one to call.
func (c Config) listenFor() time.Duration {
	if c.Alone {
		return 0
	}
	return RedialEvery(c.FailAfter) * 3 / 2
}
