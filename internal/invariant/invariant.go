// Package invariant lets a protocol layer state what must always be true of it.
//
// An invariant is about the layer's own state. What another site or a process sends is input, and bad input is an
// error. The engine turns a broken invariant into the end of the site, so that nothing is delivered in a wrong order.
package invariant

// Broken is what Check panics with. It says what is wrong.
type Broken string

func (b Broken) Error() string { return "broken invariant: " + string(b) }

// Check panics unless the invariant holds. The text says what is wrong if it does not.
func Check(holds bool, wrong Broken) {
	if !holds {
		panic(wrong)
	}
}
