package codec

import "io"

// Write encodes value to w.
func Write[T any](w io.Writer, value *T) error { return encoder.NewEncoder(w).Encode(value) }
