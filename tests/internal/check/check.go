// Package check holds a history to the guarantees of docs/guarantees.md. It imports nothing of the engine's, and knows
// nothing of its protocols: a history is plain data, from the simulator or from the logs of real processes.
//
// A guarantee that binds survivors is checked for a process that survived or exited, and for one that failed later in
// each view that it outlived. The time taken is close to linear in the number of events.
package check

import (
	"fmt"
	"strings"
)

// Guarantee is a row of the table of guarantees.
type Guarantee string

// The guarantees.
const (
	Integrity     Guarantee = "Integrity"
	Validity      Guarantee = "Validity"
	Atomicity     Guarantee = "Atomicity"
	CausalOrder   Guarantee = "Causal order"
	TotalOrder    Guarantee = "Total order"
	Uniformity    Guarantee = "Uniformity"
	Sequencing    Guarantee = "Sequenced order"
	Resilience    Guarantee = "Resilience"
	GBCASTOrder   Guarantee = "GBCAST order"
	AgreedViews   Guarantee = "Agreed views"
	FinalFailure  Guarantee = "Final failure"
	OnePrimary    Guarantee = "One primary"
	StateTransfer Guarantee = "State transfer"
	Flushing      Guarantee = "Flush"
	Progress      Guarantee = "Progress"

	// WellFormed is no guarantee: the history breaks a rule of its own format.
	WellFormed Guarantee = "Malformed history"
)

// Violation is one breach of a guarantee.
type Violation struct {
	Guarantee Guarantee
	Detail    string
}

// Violations is the error that Check returns. It has the first few breaches of each guarantee.
type Violations []Violation

func (vs Violations) Error() string {
	lines := make([]string, len(vs))
	for i, v := range vs {
		lines[i] = string(v.Guarantee) + ": " + v.Detail
	}
	return strings.Join(lines, "\n")
}

// reportsEach bounds the breaches reported of one guarantee, since one bug usually makes thousands.
const reportsEach = 3

// checker is a history, indexed.
type checker struct {
	closed    map[string]bool
	processes []*process
	byID      map[Process]*process
	messages  []*message
	labels    map[labelKey]*label
	degrees   map[viewKey]*int // named by the join that made each first view, if its log tells
	views     map[viewKey]*view
	groups    map[string][]*view // in order
	ordered   []*view            // all of them, by group and then in order
	removed   map[Site]Time      // when each site was first left out of a site view, if the logs can tell
	firstView map[Site][]Site    // the sites of the first view that each site installed
	surviving map[Site]bool

	found Violations
	count map[Guarantee]int
}

// Check returns nil if the history keeps every guarantee, and Violations if not.
func Check(h History) error {
	c := &checker{
		closed: map[string]bool{}, byID: map[Process]*process{}, labels: map[labelKey]*label{},
		views: map[viewKey]*view{}, groups: map[string][]*view{}, removed: map[Site]Time{}, count: map[Guarantee]int{},
		firstView: map[Site][]Site{}, surviving: map[Site]bool{}, degrees: map[viewKey]*int{},
	}
	for _, g := range h.Closed {
		c.closed[g] = true
	}
	c.checkSites(h.Sites)
	if c.index(h.Processes); c.count[WellFormed] > 0 {
		return c.found
	}
	for _, p := range c.processes {
		c.replay(p)
	}
	c.linkUnlogged()
	c.checkViews()
	c.checkGaps()
	c.checkFinality()
	c.findDestinations()
	c.checkDuties()
	c.checkCausality()
	c.checkTotalOrder()
	c.checkGBCASTOrder()
	if len(c.found) == 0 {
		return nil
	}
	return c.found
}

func (c *checker) report(g Guarantee, format string, args ...any) {
	if c.count[g]++; c.count[g] <= reportsEach {
		c.found = append(c.found, Violation{g, fmt.Sprintf(format, args...)})
	}
}
