package store

import (
	"errors"
	"os"
	"path/filepath"
	"reflect"
	"testing"
)

// FuzzRecord gives its input a good checksum, so that it reaches the parser.
func FuzzRecord(f *testing.F) {
	f.Add(contents{2, "shop", "a", []byte("vote"), []string{"b:7400"}}.encode()[4:])
	f.Add([]byte{format + 1})
	f.Fuzz(func(t *testing.T, body []byte) {
		c, err := decode(seal(body))
		if err != nil {
			if !errors.Is(err, ErrDamaged) && !errors.Is(err, ErrNewer) {
				t.Fatalf("an error without a cause: %v", err)
			}
			return
		}
		if again, err := decode(c.encode()); err != nil || !reflect.DeepEqual(again, c) {
			t.Fatalf("%+v came back as %+v, %v", c, again, err)
		}
	})
}

// FuzzDatabase overwrites part of a good file and cuts it short. It must then give the same record or none.
func FuzzDatabase(f *testing.F) {
	const golden = "testdata/format1/" + databaseFile
	file, err := os.ReadFile(golden)
	if err != nil {
		f.Fatal(err)
	}
	want, err := readDatabase(golden)
	if err != nil {
		f.Fatal(err)
	}
	for page := range len(file) / pageSize {
		f.Add(uint16(page*pageSize+8), []byte{0xff, 0xff, 0xff, 0xff}, uint16(0))
		f.Add(uint16(page*pageSize+16), []byte{1}, uint16(page*pageSize))
	}
	f.Fuzz(func(t *testing.T, at uint16, patch []byte, cut uint16) {
		changed := append([]byte(nil), file...)
		copy(changed[int(at)%len(file):], patch)
		path := filepath.Join(t.TempDir(), databaseFile)
		must(t, os.WriteFile(path, changed[:len(file)-int(cut)%len(file)], 0o600))
		if got, err := readDatabase(path); err == nil && !reflect.DeepEqual(got, want) {
			t.Fatalf("read %+v, where %+v was written", got, want)
		}
	})
}
