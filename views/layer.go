package views

import "github.com/isis-go/toolkit/internal/ids"

// Layer is the view protocol of one site incarnation. It is not safe for concurrent use.
type Layer struct{}

// New returns a layer that has met no other site. It fails if the record cannot be read.
func New(cfg Config, now ids.Time) (*Layer, error) { return &Layer{}, nil }

// Tick lets time pass. Call it at least ten times in each FailAfter.
func (l *Layer) Tick(now ids.Time) {}

// SetReach reports the other sites that this one can talk to now, members or not, and those that are down: reached
// neither by this site nor by any that it reaches. A site in neither set is in doubt. A member that was never met
// must in time be reported down. The slices are not kept.
func (l *Layer) SetReach(now ids.Time, reachable, down []ids.SiteID) {}

// Receive takes a message. An error means that it was malformed or senseless, and was dropped.
func (l *Layer) Receive(now ids.Time, from ids.SiteID, body []byte) error { return nil }

// Dead reports that a site has said "you are dead" of this incarnation.
func (l *Layer) Dead(now ids.Time, from ids.SiteID) {}

// Leave asks for a view without this site. The state becomes Left once that has committed.
func (l *Layer) Leave(now ids.Time) {}

// PlanForce says what Force would do now, or why it would refuse.
func (l *Layer) PlanForce() (Plan, error) { return Plan{}, nil }

// Force makes the sites that this one reaches a new primary, on an operator's word that the rest are gone.
func (l *Layer) Force(now ids.Time) error { return nil }

// Stored reports that the last record asked for is durable.
func (l *Layer) Stored(now ids.Time) {}

// Drain returns all that the inputs since the last call have led to. With no input since then it costs nothing.
func (l *Layer) Drain(now ids.Time) Effects { return Effects{} }

// State is where this incarnation stands, as of the last Drain.
func (l *Layer) State() State { return Joining }

// Explain says why the site is in its state, and for which sites it waits.
func (l *Layer) Explain() string { return "" }

// Founding identifies the cluster that this site is or was in. It is zero until known, and changes when a primary is
// forced. Sites whose identities differ must still be allowed to talk: this layer keeps them apart, and says why.
func (l *Layer) Founding() Founding { return 0 }

// View is the last view installed, if any.
func (l *Layer) View() ids.SiteView { return ids.SiteView{} }
