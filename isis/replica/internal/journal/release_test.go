package journal_test

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"testing"

	"github.com/isis-go/toolkit/isis/replica/internal/journal"
	"github.com/isis-go/toolkit/isis/replica/internal/memdisk"
)

var (
	castagnoli = crc32.MakeTable(crc32.Castagnoli)
	le         = binary.LittleEndian
)

// released is a journal file as the first release reads and writes it. It shares no code with the package.
type released struct {
	salt   uint64
	frames [][]byte
}

func (r released) bytes(sealed int) []byte {
	b := le.AppendUint64(le.AppendUint64(le.AppendUint32([]byte("ISISREPL"), 1), r.salt), uint64(sealed))
	b = le.AppendUint32(b, crc32.Checksum(b, castagnoli))
	for _, payload := range r.frames {
		fields := le.AppendUint32(le.AppendUint64(nil, uint64(len(payload))), crc32.Checksum(payload, castagnoli))
		salted := append(le.AppendUint64(le.AppendUint64(nil, r.salt), uint64(len(b))), fields...)
		b = append(le.AppendUint32(append(b, fields...), crc32.Checksum(salted, castagnoli)), payload...)
	}
	return b
}

// readReleased fails unless the release would have written the same bytes, and they hold the text.
func readReleased(t *testing.T, disk *memdisk.Disk, want string) released {
	t.Helper()
	file := disk.Bytes("journal")
	r, sealed := released{salt: le.Uint64(file[12:])}, int(le.Uint64(file[20:]))
	rest := file[32:]
	for len(bytes.Trim(rest, "\x00")) > 0 {
		end := 16 + le.Uint64(rest)
		r.frames, rest = append(r.frames, rest[16:end]), rest[end:]
	}
	text := string(bytes.ReplaceAll(bytes.Join(r.frames[1:], nil), []byte{1}, nil)) // every entry's length is 1
	if same := r.bytes(sealed); !bytes.HasPrefix(file, same) || sealed > len(same) || text != want {
		t.Fatalf("the release reads %q from %x", text, same)
	}
	return r
}

func TestTheReleaseCanUseTheDirectoryInBetween(t *testing.T) {
	disk := memdisk.New(1, 0)
	reopen := func(text, note string, rewritten bool) *journal.Store {
		t.Helper()
		disk.Crash()
		s, found := openStore(t, disk)
		must(t, found.Damage)
		got := storeText(t, s)
		if got != text || string(found.Note) != note || found.Rewritten != rewritten || s.ID() != "abcdefghijkl" {
			t.Fatalf("copy %s has %q and %+v", s.ID(), got, found)
		}
		return s
	}
	r := released{7, [][]byte{[]byte("abcdefghijkl g"), []byte("ab"), []byte("\x01c\x01d")}}
	put(disk, "journal", r.bytes(32))
	put(disk, "copy", []byte("abcdefghijkl\n"))

	s := reopen("abcd", "", false)
	s.SetNote([]byte("note"))
	must(t, s.Compact(1, snapshotOf("abc"), noon))
	tell(t, s, "e")

	r = readReleased(t, disk, "abcde")
	r.frames = append(r.frames, []byte("\x01f"))
	put(disk, "journal", r.bytes(32))
	must(t, reopen("abcdef", "note", false).Close(noon))

	r = readReleased(t, disk, "abcdef")
	put(disk, "journal", released{8, [][]byte{r.frames[0], []byte("abcdefg")}}.bytes(32))
	must(t, reopen("abcdefg", "note", true).Close(noon))
	tell(t, reopen("abcdefg", "note", true), "h")
	s = reopen("abcdefgh", "note", false)
	readReleased(t, disk, "abcdefgh")

	s.Tentative()
	tell(t, s, "i")
	if version := le.Uint32(disk.Bytes("journal")[8:]); version != 2 {
		t.Fatalf("a tentative journal has version %d", version)
	}
}
