// Package port is the language between a process and its site: requests go in, and events come out. It is the same
// for an embedded site, a daemon's socket and the simulator.
//
// The site knows nothing of handlers, calls or state transfer. A payload is opaque to it, and the process packs many
// of a user's messages into one, so the site pays for each batch and not for each message.
//
// Requests and events are immutable once handed over. One event may go to several processes.
package port

import (
	"time"

	"github.com/isis-go/toolkit/internal/ids"
)

// Client is a process, as its site sees it. The site makes one call at a time, maybe under its own lock, so neither
// method may block, and neither may call anything of the site's but Wake.
type Client interface {
	// Take appends the requests that are waiting. The site calls it some time after Wake.
	Take(into []Request) []Request
	// Receive is given the next events, in order. It must not keep the slice.
	Receive(events []Event)
}

// Host is a site, as one of its processes sees it.
type Host interface {
	ID() ids.ProcessID
	// FailAfter is the silence after which the site suspects another, or 0 if it does not say.
	FailAfter() time.Duration
	// Wake says that requests are waiting. It never blocks, and never calls the client itself.
	Wake()
}

// Kind is one of the three primitives.
type Kind uint8

// The primitives.
const (
	CBCAST Kind = iota + 1
	ABCAST
	GBCAST
)

// Ticket pairs a request with its answer. The process picks it, and zero is none.
type Ticket uint64

// Dest is where a cast goes. Both lists are sorted and have no duplicates.
type Dest struct {
	Groups    []string
	Processes []ids.ProcessID
}

// Limits of a request. A site may assume that they were checked.
const (
	// MaxPayload leaves room for an envelope around the largest body.
	MaxPayload = ids.MaxBody + 4<<10
	// MaxDests bounds the groups and processes that one cast names.
	MaxDests = 1024
	// MaxLabel leaves room for labels that no user can name.
	MaxLabel = ids.MaxName + 32
	// MaxNote bounds Join.Note.
	MaxNote = 255
)

// LargePayload is the size above which a payload shares its frame with no other. If such a cast names one process
// alone, no site reads the delivered payload again, so that process may reuse its memory.
const LargePayload = 256 << 10

// Cost is the unit of flow control: about the bytes that a message occupies at a site.
type Cost int64

// CostOf charges for the bookkeeping too, so that empty messages are bounded as well.
func CostOf(payload []byte) Cost { return Cost(len(payload)) + 512 }
