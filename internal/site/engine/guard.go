package engine

import (
	"fmt"
	"runtime/debug"
)

// Broken is why an engine has stopped: one of its invariants did not hold, or it panicked for another reason. Either
// is a bug, after which its state cannot be trusted.
type Broken struct {
	Cause string
	Stack []byte
}

func (b *Broken) Error() string { return b.Cause }

// guard is deferred by every input. A bug thus ends this site, which the others survive, and not its host program.
func (e *Engine) guard() {
	if cause := recover(); cause != nil && e.broken == nil {
		e.broken = &Broken{Cause: fmt.Sprint(cause), Stack: debug.Stack()}
	}
}
