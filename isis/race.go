//go:build race

package isis

// The race detector notes that a write has read its buffer only when the write returns, and by then the joiner may have
// acknowledged it. It would report the donor's next use of that buffer in users' tests.
const donorReusesChunks = false
