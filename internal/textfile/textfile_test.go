package textfile

import (
	"encoding/binary"
	"errors"
	"strings"
	"testing"
	"unicode/utf16"
)

func inUTF16(order binary.AppendByteOrder, text string) string {
	var raw []byte
	for _, unit := range utf16.Encode([]rune(text)) {
		raw = order.AppendUint16(raw, unit)
	}
	return string(raw)
}

func TestEveryWayToSaveATextReadsAlike(t *testing.T) {
	const want = "één\n𝄞 two\n"
	const ascii = "a" + want // without a mark, UTF-16 shows only if it starts in ASCII
	for _, c := range []struct{ name, file, want string }{
		{"empty", "", ""},
		{"plain", want, want},
		{"joined, each with a mark", "\ufeff" + want + "\ufeff" + want, want + want},
		{"DOS", strings.ReplaceAll(want, "\n", "\r\n") + "\x1a", want},
		{"old Mac", strings.ReplaceAll(want, "\n", "\r"), want},
		{"UTF-16LE", inUTF16(binary.LittleEndian, "\ufeff"+want), want},
		{"UTF-16BE", inUTF16(binary.BigEndian, "\ufeff"+want), want},
		{"bare UTF-16LE", inUTF16(binary.LittleEndian, ascii), ascii},
		{"bare UTF-16BE", inUTF16(binary.BigEndian, ascii), ascii},
		{"UTF-16 and a newline from a shell", inUTF16(binary.LittleEndian, ascii) + "\n", ascii},
		{"Latin-1", "\xe9\xe9n\r\n", "\xe9\xe9n\n"},
	} {
		if got, err := Read(strings.NewReader(c.file), len(c.file)); err != nil || got != c.want {
			t.Errorf("%s: got %q, %v", c.name, got, err)
		}
	}
}

func TestWhatIsNotTextIsRefusedWithItsCause(t *testing.T) {
	for cause, file := range map[string]string{
		"gunzip":             "\x1f\x8b\x08\x00",
		"line 3 is not text": "a\r\nb\rc\x00",
		"cut short":          "\xff\xfea\x00b",
	} {
		if _, err := Read(strings.NewReader(file), 100); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("got %v, want %q", err, cause)
		}
	}
	if _, err := Read(strings.NewReader("abc"), 2); !errors.Is(err, ErrTooLarge) {
		t.Errorf("one byte too many gave %v", err)
	}
}
