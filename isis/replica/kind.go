package replica

import (
	"fmt"

	"github.com/isis-go/toolkit/isis/internal/tool"
)

// plainKind is the kind of a group whose state is a program's own, and not a tool's.
const plainKind tool.Kind = "replica"

func kindOf[S any]() tool.Kind {
	if state, ok := any(new(S)).(tool.Replicated); ok {
		return state.GroupKind()
	}
	return plainKind
}

// foreignState is the error for a snapshot that no replica of an S can have written. Members of the first release do
// not name their kind, and nor does a directory, so the snapshot is all there is to go by.
func foreignState[S any]() error {
	return fmt.Errorf("%w: its state is not of kind %q, or has a newer format; use another name or a newer program",
		ErrIncompatible, kindOf[S]())
}

// CBOR's encodings that decode into any struct without an error.
const cborNull, cborEmptyMap = "\xf6", "\xa0"

// mayBeOfKind catches the foreign states that decoding would not. A tool would take one for its own, and its first
// operation would then stop all the group's members, which do not know it.
func mayBeOfKind[S any](state []byte) bool {
	return kindOf[S]() == plainKind || string(state) != cborNull && string(state) != cborEmptyMap
}
