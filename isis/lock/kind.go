package lock

import "github.com/isis-go/toolkit/isis/internal/tool"

// GroupKind implements [tool.Replicated].
func (*state) GroupKind() tool.Kind { return "lock" }
