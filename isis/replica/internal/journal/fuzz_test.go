package journal

import (
	"bytes"
	"errors"
	"io"
	"testing"
)

type bytesFile struct {
	File
	data []byte
}

func (f bytesFile) Size() (int64, error) { return int64(len(f.data)), nil }

func (f bytesFile) ReadAt(b []byte, offset int64) (int, error) {
	return bytes.NewReader(f.data).ReadAt(b, offset)
}

// FuzzParse puts any batch in a good frame, where it gets past the checksums, and any tail after that. It also takes
// the tail for a whole journal, and for a mark.
func FuzzParse(f *testing.F) {
	const s = salt(7)
	build := func(batch []byte) []byte {
		file := header{tentative: true, salt: s, sealed: headerSize}.append(nil)
		first := append(control{0, 1}.append(nil), "\x01a\x01b\x01c"...)
		for _, payload := range [][]byte{[]byte("id g"), []byte("state"), first, batch} {
			file = append(s.appendFrame(file, int64(len(file)), frameOf(payload)), payload...)
		}
		return file
	}
	f.Add([]byte("\x01a\x00\x02bc"), make([]byte, 40))
	f.Add(append(control{1, 2}.append(nil), "\x01x"...), mark{id: "id", note: []byte("note")}.encode())
	f.Add(control{2, 2}.append(nil), []byte("torn"))
	f.Add([]byte("\xff\xff\xff\xff\xff\xff\xff\xff\xff\x01"), build([]byte("\x01a")))
	f.Fuzz(func(t *testing.T, batch, tail []byte) {
		parseMark(append(make([]byte, markBlock), tail...))
		for _, file := range [][]byte{append(build(batch), tail...), tail} {
			got, err := scan(share(bytesFile{data: file}))
			if errors.Is(err, ErrDamaged) || errors.Is(err, ErrIncompatible) {
				continue
			} else if err != nil {
				t.Fatalf("an error without a cause: %v", err)
			}
			var n count
			snapshot, _ := got.readSnapshot()
			_, err = io.Copy(io.Discard, snapshot)
			err = errors.Join(err, got.readEntries(0, got.last(), func([]byte) error { n++; return nil }))
			if err != nil || n != got.live || got.committed > n || got.end > int64(len(file)) {
				t.Fatalf("read %d entries and %v from %+v", n, err, got)
			}
		}
	})
}
