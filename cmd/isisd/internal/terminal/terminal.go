// Package terminal keeps text from other people from acting on a terminal.
package terminal

import (
	"fmt"
	"os"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Is reports whether the reader or writer is a terminal.
func Is(stream any) bool {
	f, ok := stream.(*os.File)
	if !ok {
		return false
	}
	info, err := f.Stat()
	if err != nil || info.Mode()&os.ModeCharDevice == 0 {
		return false
	}
	null, err := os.Stat(os.DevNull)
	return err != nil || !os.SameFile(info, null)
}

// Escape writes control characters, line breaks and stray bytes as Go would in a string.
func Escape(text string) string {
	return escape(text, func(r rune) string { return strings.Trim(strconv.QuoteRune(r), "'") })
}

// EscapeJSON escapes what JSON lets stand in a string and a terminal acts on. The value stays the same.
func EscapeJSON(text string) string {
	return escape(text, func(r rune) string {
		if r < ' ' || r > 0xFFFF { // white space between values, or no control
			return string(r)
		}
		return fmt.Sprintf(`\u%04x`, r)
	})
}

func escape(text string, spell func(rune) string) string {
	const joiner = '\u200d' // part of many emoji and scripts
	var b strings.Builder
	for len(text) > 0 {
		r, size := utf8.DecodeRuneInString(text)
		switch {
		case r == utf8.RuneError && size == 1:
			fmt.Fprintf(&b, `\x%02x`, text[0])
		case unicode.IsGraphic(r) || r == joiner:
			b.WriteRune(r)
		default:
			b.WriteString(spell(r))
		}
		text = text[size:]
	}
	return b.String()
}
