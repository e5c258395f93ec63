// Package textfile reads text as an editor on any system may have saved it.
package textfile

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode/utf16"
)

// ErrTooLarge means that a file has more bytes than its reader allowed.
var ErrTooLarge = errors.New("the file is too large")

// plain drops byte-order marks anywhere, as joining files leaves them, and the Ctrl-Z that ends a DOS file.
var plain = strings.NewReplacer("\r\n", "\n", "\r", "\n", "\ufeff", "", "\x1a", "")

// Read takes at most limit bytes of UTF-8 or UTF-16, with or without a byte-order mark and with any line ending, and
// returns UTF-8 whose lines end in "\n". The bytes of other code pages pass unchanged, since only the caller knows
// where they matter. Errors never quote the file, which may be secret.
func Read(r io.Reader, limit int) (string, error) {
	raw, err := io.ReadAll(io.LimitReader(r, int64(limit)+1))
	switch {
	case err != nil:
		return "", err
	case len(raw) > limit:
		return "", ErrTooLarge
	case bytes.HasPrefix(raw, []byte("\x1f\x8b")):
		return "", errors.New("the file is compressed: unpack it with gunzip first")
	}
	text := string(raw)
	if order := utf16Order(raw); order != nil {
		if text, err = decodeUTF16(raw, order); err != nil {
			return "", err
		}
	}
	text = plain.Replace(text)
	if before, _, found := strings.Cut(text, "\x00"); found {
		line := strings.Count(before, "\n") + 1
		return "", fmt.Errorf("line %d is not text in UTF-8 or UTF-16: save the file as UTF-8", line)
	}
	return text, nil
}

// utf16Order goes by the byte-order mark, or else by the zero half of a first character in ASCII. It is nil for
// anything but UTF-16.
func utf16Order(raw []byte) binary.ByteOrder {
	switch {
	case len(raw) < 2:
	case bytes.HasPrefix(raw, []byte{0xFF, 0xFE}), raw[0] != 0 && raw[1] == 0:
		return binary.LittleEndian
	case bytes.HasPrefix(raw, []byte{0xFE, 0xFF}), raw[0] == 0 && raw[1] != 0:
		return binary.BigEndian
	}
	return nil
}

func decodeUTF16(raw []byte, order binary.ByteOrder) (string, error) {
	// A tool that knows no UTF-16 may have added a last newline or Ctrl-Z. Any other odd byte is half a character.
	if last := raw[len(raw)-1]; len(raw)%2 != 0 && last != '\n' && last != '\x1a' {
		return "", errors.New("the file looks like UTF-16, but is cut short: save it as UTF-8")
	}
	units := make([]uint16, len(raw)/2)
	for i := range units {
		units[i] = order.Uint16(raw[2*i:])
	}
	return string(utf16.Decode(units)), nil
}
