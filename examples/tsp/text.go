package main

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode/utf16"
)

const maxFileSize = 16 << 20

// readLines reads text as editors save it: UTF-8 or UTF-16, with or without a byte-order mark, with any line ending.
// Other code pages pass, since only names and comments can differ in them.
func readLines(r io.Reader) ([]string, error) {
	data, err := io.ReadAll(io.LimitReader(r, maxFileSize+1))
	switch {
	case err != nil:
		return nil, err
	case len(data) > maxFileSize:
		return nil, fmt.Errorf("the file has over %d MiB, and this exact search handles at most %d cities", maxFileSize>>20, maxCities)
	case bytes.HasPrefix(data, []byte("\x1f\x8b")):
		return nil, errors.New("the file is compressed: unpack it with gunzip first")
	}
	text := string(data)
	if order := utf16Order(data); order != nil {
		units := make([]uint16, len(data)/2)
		for i := range units {
			units[i] = order.Uint16(data[2*i:])
		}
		text = string(utf16.Decode(units))
	}
	if strings.Contains(text, "\x00") {
		return nil, errors.New("the file is not text in UTF-8 or UTF-16")
	}
	// Ctrl-Z ends a file from DOS.
	text = strings.NewReplacer("\r\n", "\n", "\r", "\n", "\ufeff", "", "\x1a", "").Replace(text)
	return strings.Split(text, "\n"), nil
}

// utf16Order is nil unless data is UTF-16. Without a mark it shows all the same, since a TSPLIB file starts in ASCII.
func utf16Order(data []byte) binary.ByteOrder {
	switch {
	case len(data) < 2:
		return nil
	case data[0] == 0xff && data[1] == 0xfe, data[1] == 0:
		return binary.LittleEndian
	case data[0] == 0xfe && data[1] == 0xff, data[0] == 0:
		return binary.BigEndian
	}
	return nil
}
