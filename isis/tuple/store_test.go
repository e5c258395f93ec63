package tuple

import (
	"bytes"
	"testing"
)

func TestAFrozenStoreEncodesAsItWas(t *testing.T) {
	named := func(name value) record { return pattern{{Kind: kindString, Value: name}}.record() }
	var s store
	oldest := s.add("a", named("one"))
	s.add("a", named("two"))
	s.add("b", named("three"))
	want, _ := s.MarshalBinary()
	frozen := storeType.Clone(&s)
	s.unlink("a", oldest)
	s.add("b", named("four"))
	if got, err := frozen.MarshalBinary(); err != nil || !bytes.Equal(got, want) {
		t.Errorf("got %q, %v, want %q", got, err, want)
	}
}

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
