package backup

import (
	"bytes"
	"errors"
	"hash/crc32"
	"io"
	"slices"
	"testing"
	"testing/iotest"

	"github.com/isis-go/toolkit/isis/replica/internal/journal"
	"github.com/isis-go/toolkit/isis/replica/internal/quorum"
)

func written(tb testing.TB, origin quorum.Origin, snapshot []byte) []byte {
	tb.Helper()
	var b bytes.Buffer
	if err := Write(&b, &Header{Origin: origin, Group: "g", Index: 7}, bytes.NewReader(snapshot)); err != nil {
		tb.Fatal(err)
	}
	return b.Bytes()
}

func read(stream io.Reader) ([]byte, error) {
	r, err := NewReader(stream)
	if err != nil {
		return nil, err
	}
	return io.ReadAll(r)
}

func wantDamage(t *testing.T, what string, stream ...[]byte) {
	t.Helper()
	if _, err := read(bytes.NewReader(slices.Concat(stream...))); !errors.Is(err, journal.ErrDamaged) {
		t.Fatalf("%s: got %v", what, err)
	}
}

func TestSnapshotsOfAnySizeArrive(t *testing.T) {
	for _, size := range []int{1, maxChunk - 1, maxChunk, maxChunk + 1, 2 * maxChunk} {
		snapshot := bytes.Repeat([]byte("snapshot!"), size)[:size]
		got, err := read(iotest.DataErrReader(iotest.HalfReader(bytes.NewReader(written(t, 2, snapshot)))))
		if err != nil || !bytes.Equal(got, snapshot) {
			t.Errorf("%d bytes became %d, with %v", size, len(got), err)
		}
	}
}

func TestAnyFlippedBitOrOtherLengthIsDamage(t *testing.T) {
	sound := written(t, 2, []byte("snapshot"))
	for i := range sound {
		wantDamage(t, "cut", sound[:i])
		for bit := range 8 {
			wantDamage(t, "flipped", sound[:i], []byte{sound[i] ^ 1<<bit}, sound[i+1:])
		}
	}
	wantDamage(t, "a byte more", sound, []byte{0})
	wantDamage(t, "twice", sound, sound)
}

func TestChunksCannotBeMoved(t *testing.T) {
	split := func(b []byte) (front, first, second, trailer []byte) {
		const size = maxChunk + 8
		at := len(b) - 8 - 2*size
		return b[:at], b[at:][:size], b[at+size:][:size], b[len(b)-8:]
	}
	front, first, second, trailer := split(written(t, 2, make([]byte, 2*maxChunk)))
	_, _, foreign, foreignTrailer := split(written(t, 4, make([]byte, 2*maxChunk)))
	wantDamage(t, "swapped", front, second, first, trailer)
	wantDamage(t, "first dropped", front, second, trailer)
	wantDamage(t, "last dropped", front, first, trailer)
	wantDamage(t, "repeated", front, first, first, second, trailer)
	wantDamage(t, "from another backup", front, first, foreign, foreignTrailer)
}

func TestNewerVersionIsIncompatible(t *testing.T) {
	front := le.AppendUint32([]byte(magic), version+1)
	_, err := read(bytes.NewReader(le.AppendUint32(front, crc32.Checksum(front, castagnoli))))
	if !errors.Is(err, journal.ErrIncompatible) {
		t.Errorf("got %v", err)
	}
}

type failingSnapshot struct{}

func (failingSnapshot) WriteTo(w io.Writer) (int64, error) {
	_, _ = w.Write(make([]byte, maxChunk))
	return 0, io.ErrNoProgress
}

func TestFailedBackupHasNoTrailer(t *testing.T) {
	var b bytes.Buffer
	if err := Write(&b, &Header{Origin: 2, Group: "g"}, failingSnapshot{}); !errors.Is(err, io.ErrNoProgress) {
		t.Fatalf("got %v", err)
	}
	wantDamage(t, "unfinished", b.Bytes())
}

// FuzzReader also frames its input soundly, since no fuzzer finds a checksum.
func FuzzReader(f *testing.F) {
	sound := written(f, 2, []byte("snapshot"))
	f.Add(sound)
	f.Add(sound[frontSize+4:][:le.Uint32(sound[frontSize:])])
	f.Fuzz(func(t *testing.T, b []byte) {
		framed := bytes.NewBuffer(slices.Clone(sound[:frontSize]))
		w := &writer{to: framed, sum: le.Uint32(sound[12:]), chunk: make([]byte, 4)}
		for _, payload := range [][]byte{b, []byte("snapshot"), nil} {
			w.chunk = append(w.chunk, payload...)
			w.flush()
		}
		for _, stream := range [][]byte{b, framed.Bytes()} {
			snapshot, err := read(bytes.NewReader(stream))
			if err == nil && len(snapshot) == 0 ||
				err != nil && !errors.Is(err, journal.ErrDamaged) && !errors.Is(err, journal.ErrIncompatible) {
				t.Fatalf("got %d bytes, and %v", len(snapshot), err)
			}
		}
	})
}
