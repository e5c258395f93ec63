// Package marks counts the rare paths that the protocol layers take, so that the simulator can prove that it reached
// each of them.
package marks

// Mark names one rare path, as "layer: what happened".
type Mark string

// Counts is how often each path was taken. A nil Counts, as outside tests, counts nothing.
type Counts map[Mark]int

// Hit records one pass.
func (c Counts) Hit(m Mark) {
	if c != nil {
		c[m]++
	}
}
