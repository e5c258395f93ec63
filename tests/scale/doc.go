// Package scale tests that each limit of docs/limits.md is refused quickly and clearly, under a cap on memory, and
// measures how cost grows below the limits. The heavier tests need the build tag faults.
package scale
