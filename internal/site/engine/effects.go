package engine

import (
	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/port"
	"github.com/isis-go/toolkit/sitelayer"
	"github.com/isis-go/toolkit/views"
)

// Frame is to be sent on the connection to a site, as the concatenation of Parts. The carrier may keep Parts, but must
// not change their bytes.
type Frame = sitelayer.Frame

// Commit is a site view that was installed here, and why it came about.
type Commit = views.Commit

// Effects is what the caller must do. Its slices are valid until the next Drain.
type Effects struct {
	Frames  []Frame
	Notices []port.Notice // every event but Stalled
	Redial  []ids.SiteID  // close the silent connections to these sites, report Disconnected, and dial again
	Views   []Commit      // in order; each holds this site
	Store   []byte        // if not nil, make it durable in place of the last record, then call Stored once for it

	State    State
	Ready    bool      // as in Status
	Founding Founding  // as in Status
	Level    ids.Level // as in Status
	Changed  bool      // State, Ready, Founding or Level differs from the last Drain's; Explain says why

	Broken *Broken // if not nil, all else is empty, now and for ever: stop the site
}
