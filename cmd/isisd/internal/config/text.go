package config

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"unicode/utf16"
	"unicode/utf8"
)

const maxFile = 1 << 20

// readText reads a file as an editor on any system may have saved it, and gives UTF-8 with plain newlines.
func readText(path string) (string, error) {
	f, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer f.Close()
	raw, err := io.ReadAll(io.LimitReader(f, maxFile+1))
	if err != nil {
		return "", err
	}
	if len(raw) > maxFile {
		return "", fmt.Errorf("%s is larger than 1 MiB: is it the right file?", path)
	}
	text, err := decodeText(raw)
	if err != nil {
		return "", fmt.Errorf("%s: %w", path, err)
	}
	return text, nil
}

// plain drops byte-order marks anywhere, as joining files leaves them, and the mark that ends a DOS file.
var plain = strings.NewReplacer("\r\n", "\n", "\r", "\n", "\ufeff", "", "\x1a", "")

func decodeText(raw []byte) (string, error) {
	if order := utf16Order(raw); order != nil {
		if len(raw)%2 != 0 {
			return "", errors.New("it looks like UTF-16, but is cut short: save it as UTF-8")
		}
		units := make([]uint16, len(raw)/2)
		for i := range units {
			units[i] = order.Uint16(raw[2*i:])
		}
		raw = []byte(string(utf16.Decode(units)))
	}
	lines := strings.Split(plain.Replace(string(raw)), "\n")
	for i, line := range lines {
		switch {
		case strings.HasPrefix(strings.TrimSpace(line), "#") && !utf8.ValidString(line):
			lines[i] = "#" // which code page a comment is in does not matter
		case !utf8.ValidString(line) || strings.Contains(line, "\x00"):
			return "", fmt.Errorf("line %d is not text in UTF-8 or UTF-16: save the file as UTF-8", i+1)
		}
	}
	return strings.Join(lines, "\n"), nil
}

// utf16Order goes by the byte-order mark, or else by the zero half of a first character in ASCII.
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
