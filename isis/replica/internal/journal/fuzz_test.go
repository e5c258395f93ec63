package journal

import (
	"bytes"
	"errors"
	"testing"
)

// FuzzParse puts any batch in a good frame, where it gets past the checksums, and any tail after that. It also takes
// the tail for a whole file.
func FuzzParse(f *testing.F) {
	const s = salt(7)
	build := func(batch []byte) []byte {
		file := s.header(headerSize)
		for _, payload := range [][]byte{[]byte("id g"), []byte("state"), batch} {
			file = append(s.appendFrame(file, int64(len(file)), payload), payload...)
		}
		return file
	}
	f.Add([]byte("\x01a\x00\x02bc"), make([]byte, 40))
	f.Add([]byte("\xff\xff\xff\xff\xff\xff\xff\xff\xff\x01"), build([]byte("\x01a")))
	f.Fuzz(func(t *testing.T, batch, tail []byte) {
		for i, file := range [][]byte{append(build(batch), tail...), tail} {
			c, err := parse(file)
			switch {
			case errors.Is(err, ErrDamaged), errors.Is(err, ErrIncompatible):
			case err != nil:
				t.Fatalf("an error without a cause: %v", err)
			case i == 0 && string(c.Snapshot) != "state", c.end > int64(len(file)), len(bytes.Join(c.Entries, nil)) > len(file):
				t.Fatalf("read %+v from %d bytes", c, len(file))
			}
		}
	})
}
