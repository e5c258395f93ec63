package isis

import (
	"context"
	"io"
	"strconv"

	"github.com/isis-go/toolkit/internal/port"
)

// Kind is one of the three broadcast primitives.
type Kind uint8

const (
	// CBCAST is delivered in causal order.
	CBCAST = Kind(port.CBCAST)
	// ABCAST is also delivered in one order everywhere, among the ABCASTs of its label.
	ABCAST = Kind(port.ABCAST)
	// GBCAST has the same place everywhere among all other messages.
	GBCAST = Kind(port.GBCAST)
)

// String gives "cbcast", "abcast" or "gbcast".
func (k Kind) String() string {
	switch k {
	case CBCAST:
		return "cbcast"
	case ABCAST:
		return "abcast"
	case GBCAST:
		return "gbcast"
	}
	return "Kind(" + strconv.Itoa(int(k)) + ")"
}

// Handler is what a member does with a group's deliveries. Every field is optional.
//
// All the handlers of one process run one at a time, in delivery order. The ctx that they are handed ends with the
// process. It also marks its bearer as a handler, whose casts never wait for flow control and which may not wait for
// its own process: give another context to a goroutine that outlives the handler.
type Handler struct {
	// Message is given each message. Without it, calls are declined.
	Message func(ctx context.Context, m *Message)

	// View is given each view that holds this member, starting with the one that admits it.
	View func(ctx context.Context, v View)

	// Snapshot captures the state for a joiner. It runs at every member, just before View is given the view that
	// admits the joiner. The result's WriteTo runs later, beside deliveries, at most once, and only if this member is
	// asked to be the donor. If the result is an [io.Closer], it is closed once it is no longer needed. A member
	// that leaves the work to others returns [ErrNotDonor].
	Snapshot func(ctx context.Context) (io.WriterTo, error)

	// Restore replaces all state with what a member's Snapshot captured. It runs before the other handlers of the
	// group, and not at all for the member that creates it. If the donor dies, r fails and Restore runs again.
	Restore func(ctx context.Context, r io.Reader) error
}

// View is the membership of a group. Every member sees the same sequence of views. Its slices are read-only.
type View struct {
	Group   string
	Epoch   uint64      // rises each time the group is created afresh
	ID      uint64      // 1 in the view that creates the group, and one more in each view of the epoch
	Members []ProcessID // in rank order, oldest first

	// The changes since the view before. A process that called Leave or Close, or whose Join failed, has Left. One
	// that has Failed has ended, and nothing more is delivered from it.
	Joined, Left, Failed []ProcessID

	// Gap says that more member sites have failed at once than the group's [Resilience] allows for. Their processes may
	// have delivered [Sequenced] casts that the survivors never will.
	Gap bool
}

func publicView(v *port.View) View {
	return View{
		Group: v.Group, Epoch: uint64(v.Epoch), ID: uint64(v.ID), Members: publicMembers(v.Members),
		Joined: publicIDs(v.Joined), Left: publicIDs(v.Left), Failed: publicIDs(v.Failed), Gap: v.Gap,
	}
}

// Message is one delivery. It stays valid after its handler returns.
type Message struct {
	From      ProcessID
	Kind      Kind
	Sequenced bool // it is an ABCAST that was sent with [Sequenced]
	// Renumbered marks a sequenced cast whose sequencer was removed before any survivor had its number. Members that were
	// removed with it may have delivered another in its place. All survivors see the same marks, and then a view.
	Renumbered bool
	Group      string // the membership through which it came, or "" if it named the process itself
	Label      string
	// Body is read-only. It shares memory with the messages that came with it, so copy a small one to keep it for long.
	Body []byte

	debt *debt // nil unless it is a call
}
