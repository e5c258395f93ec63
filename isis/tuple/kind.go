package tuple

import "github.com/isis-go/toolkit/isis/internal/tool"

// GroupKind implements [tool.Replicated].
func (*store) GroupKind() tool.Kind { return "tuple" }
