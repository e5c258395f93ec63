package tuple

import (
	"bytes"
	"testing"
)

// FuzzSnapshot checks that whatever a store accepts, it can give back.
func FuzzSnapshot(f *testing.F) {
	for _, seed := range []string{"", "\x02", "\x01", "\x01\x01a\x04\x01s\x01x\x00", "\x01\x01a\x04\x01i\x01x\x00", "\x01\x01a\x02\x09s\x00", "\x01\x01a"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		var first, second store
		if first.UnmarshalBinary(data) != nil {
			return
		}
		once, _ := first.MarshalBinary()
		err := second.UnmarshalBinary(once)
		if twice, _ := second.MarshalBinary(); data[0] != storeVersion || err != nil || !bytes.Equal(once, twice) || first.bytes != second.bytes {
			t.Fatalf("%q became %q, then %q: %v", data, once, twice, err)
		}
	})
}
