package cborjson

import (
	"bytes"
	"encoding/base64"
	"errors"
	"fmt"
	"strings"
	"unicode"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/isis-go/toolkit/isis"
)

var requote = strings.NewReplacer(`"`, `\"`, `\`, `\\`)

// maxProcessID is above the size of any.
const maxProcessID = 1 << 10

// string writes bytes or text of any length, a window at a time.
func (p *Printer) string(h head) {
	if h.major == majorBytes && h.number <= maxProcessID && p.processID(int(h.number)) {
		return
	}
	p.put(`"`)
	p.scratch = p.scratch[:0]
	if !h.indefinite() {
		p.pieces(h)
	}
	for h.indefinite() && p.err == nil && !p.atBreak() {
		if part := p.head(); part.major == h.major && !part.indefinite() {
			p.pieces(part)
		} else {
			p.fail(errors.New("a string has a part of another type"))
		}
	}
	p.spell(h.major, len(p.scratch))
	p.put(`"`)
	p.end()
}

// pieces leaves in scratch the few bytes whose spelling depends on what follows.
func (p *Printer) pieces(h head) {
	for left := h.number; left > 0 && p.err == nil; left -= min(left, window) {
		p.scratch = append(p.scratch, p.take(int(min(left, window)))...)
		n := len(p.scratch)
		whole := n - n%3
		if h.major == majorText {
			for whole = max(0, n-utf8.UTFMax); whole < n && utf8.FullRune(p.scratch[whole:]); {
				whole++
			}
		}
		p.spell(h.major, whole)
	}
}

func (p *Printer) spell(major byte, n int) {
	if major == majorBytes {
		p.put(base64.StdEncoding.EncodeToString(p.scratch[:n]))
	} else {
		p.put(escape(string(p.scratch[:n])))
	}
	p.scratch = append(p.scratch[:0], p.scratch[n:]...)
}

func (p *Printer) processID(size int) bool {
	b, _ := p.in.Peek(size)
	var id isis.ProcessID
	if len(b) < size || id.UnmarshalBinary(b) != nil || id.IsZero() {
		return false
	}
	if again, _ := id.MarshalBinary(); !bytes.Equal(again, b) || !utf8.ValidString(id.String()) {
		return false
	}
	p.skip(size)
	p.text(id.String())
	return true
}

func (p *Printer) text(s string) {
	p.put(Quote(s))
	p.end()
}

// Quote returns a JSON string, in which nothing can act on a terminal.
func Quote(s string) string { return `"` + escape(s) + `"` }

func escape(s string) string {
	if !strings.ContainsFunc(s, func(r rune) bool { return r < ' ' || r > '~' || r == '"' || r == '\\' }) {
		return s
	}
	var b []byte
	for len(s) > 0 {
		r, size := utf8.DecodeRuneInString(s)
		switch short := strings.IndexRune("\"\\\n\r\t", r); {
		case r == utf8.RuneError && size == 1:
			b = fmt.Appendf(b, `\\x%02x`, s[0])
		case short >= 0:
			b = append(b, '\\', `"\nrt`[short])
		case unicode.IsGraphic(r):
			b = append(b, s[:size]...)
		default:
			for _, unit := range utf16.AppendRune(nil, r) {
				b = fmt.Appendf(b, `\u%04x`, unit)
			}
		}
		s = s[size:]
	}
	return string(b)
}
