package codec

import "io"

// Read decodes all of r into value.
func Read[T any](r io.Reader, value *T) error {
	data, err := io.ReadAll(r)
	if err != nil {
		return err
	}
	return Decode(data, value)
}
