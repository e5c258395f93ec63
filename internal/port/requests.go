package port

import "github.com/isis-go/toolkit/internal/ids"

// Request is something that a process asks of its site. Requests take effect in order, with two freedoms: CBCASTs and
// ABCASTs of different labels may pass each other, and Lookup and Consumed pass the others.
type Request interface{ request() }

// Cast multicasts a payload. Its destinations are the members that its groups have when it leaves the site. A group
// that by then is gone, or closed to the sender, adds none. Its cost comes back in Released.
type Cast struct {
	Kind       Kind
	Optimistic bool // for an ABCAST: deliver without the acknowledgement that makes it uniform
	Label      string
	To         Dest
	Payload    []byte
	Ticket     Ticket // if set, the site answers with Addressed, and from then on sends Departed
}

// Join enters a group, or creates it. The answer is a View with the process in Joined, or Refused.
type Join struct {
	Group     string
	MustExist bool
	Closed    bool   // if this creates the group, only members may cast to it
	Note      []byte // shown to every member in the View

	Resilience Resilience // fixed by the join that creates the group; a later one that names another is refused
}

// Leave quits a group after all earlier casts. The answer is a View without the process, or Refused.
type Leave struct{ Group string }

// Exit ends the process after all earlier casts, and quits its groups. The answer is Ended. Later requests are ignored.
type Exit struct{ Failed bool }

// Flush is answered with Flushed, once all that the process has sent or been delivered is held by every destination.
type Flush struct{ Ticket Ticket }

// Watch asks for a group's present view and every later one, as Watched. It lasts across epochs, until Unwatch.
type Watch struct{ Group string }

// Unwatch ends a Watch.
type Unwatch struct{ Group string }

// Monitor asks for Departed events from now on, and for one at once if the process named has gone already.
type Monitor struct{ Process ids.ProcessID }

// Lookup is answered with Found: at once, unless the site has yet to join.
type Lookup struct{ Group string }

// Consumed returns the cost of deliveries that the process has finished with. While a process has too much unconsumed,
// those who cast to it are not sent Released.
type Consumed struct{ Cost Cost }

func (*Cast) request()     {}
func (*Join) request()     {}
func (*Leave) request()    {}
func (*Exit) request()     {}
func (*Flush) request()    {}
func (*Watch) request()    {}
func (*Unwatch) request()  {}
func (*Monitor) request()  {}
func (*Lookup) request()   {}
func (*Consumed) request() {}
