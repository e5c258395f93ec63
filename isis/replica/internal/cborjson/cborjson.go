// Package cborjson shows a replica's state or an argument as JSON, without knowing its Go type. It is for people and
// their scripts, and cannot be read back.
//
//	bytes                 base64 text, or the text of an isis.ProcessID if they are one
//	text                  text, with \xNN spelled out for each byte that is not UTF-8
//	NaN, infinities       "NaN", "+Inf", "-Inf"
//	a time                RFC 3339 text
//	big.Int               a number
//	big.Rat, big.Float    text, as in "2/3" and "0.75"
//	complex               [real, imaginary]
//	a key that is no text its JSON, as text
//	an unknown tag        {"tag": number, "value": value}
package cborjson

import (
	"bufio"
	"errors"
	"fmt"
	"io"
)

const (
	// maxDepth is twice what a replica encodes. The stack is on the heap.
	maxDepth = 2 << 20
	// maxIndent is the deepest level that has lines of its own, or a long list would be mostly spaces.
	maxIndent = 16
	// window bounds a value that must be seen whole, such as a big number.
	window = 64 << 10
)

// OneLine is the level for a value without line breaks.
const OneLine = maxIndent

// ErrMalformed is for input that is not one CBOR value.
var ErrMalformed = errors.New("it is not CBOR")

// Printer keeps its memory from one value to the next.
type Printer struct {
	in    *bufio.Reader
	out   *bufio.Writer
	level int
	stack []frame
	// quotedAt is the depth of the stack at which a key began that is no text, or 0. All within it is escaped once more.
	quotedAt int
	err      error
	scratch  []byte
}

// frame is an array, a map or an unknown tag that has begun.
type frame struct {
	major      byte
	indefinite bool
	left, done uint64 // a pair counts as one while it is left, and as two when done
}

func (f *frame) atKey() bool { return f.major == majorMap && f.done%2 == 0 }

// NewPrinter leaves the errors of out to its Flush.
func NewPrinter(out *bufio.Writer) *Printer {
	return &Printer{in: bufio.NewReaderSize(nil, window), out: out}
}

// Print reads in to its end, and writes one JSON value, indented as if it were so many levels down. The JSON is whole
// even after an error, with as much as came before.
func (p *Printer) Print(in io.Reader, level int) error {
	p.in.Reset(&stickyReader{from: in})
	p.level, p.err = level, nil
	if b, _ := p.in.Peek(len(marker)); string(b) == marker {
		p.skip(len(marker))
	}
	for p.value(); len(p.stack) > 0; {
		p.step()
	}
	if _, err := p.in.ReadByte(); err == nil {
		p.fail(errors.New("other bytes follow the value"))
	} else if err != io.EOF && p.err == nil {
		p.err = err
	}
	return p.err
}

// step writes the next item of the innermost frame, or ends that.
func (p *Printer) step() {
	f := &p.stack[len(p.stack)-1]
	switch {
	case f.major == majorMap && !f.atKey():
		p.put(": ")
	case p.err != nil && (f.major != majorTag || f.done > 0), !f.indefinite && f.left == 0, f.indefinite && p.atBreak():
		p.close()
		return
	case f.major == majorTag:
		f.left--
	default:
		if f.left--; f.done > 0 {
			p.put(",")
		}
		p.newLine(len(p.stack), f.done > 0)
	}
	p.value()
}

func (p *Printer) open(h head, opening string) {
	if len(p.stack) == maxDepth {
		p.fail(errors.New("it nests too deeply"))
		p.bare("null")
		return
	}
	p.begin()
	p.put(opening)
	p.stack = append(p.stack, frame{major: h.major, indefinite: h.indefinite(), left: h.number})
}

func (p *Printer) close() {
	f := p.stack[len(p.stack)-1]
	if f.done > 0 && f.major != majorTag {
		p.newLine(len(p.stack)-1, false)
	}
	if p.stack = p.stack[:len(p.stack)-1]; f.major == majorArray {
		p.put("]")
	} else {
		p.put("}")
	}
	p.end()
}

// begin comes before a value that is no text.
func (p *Printer) begin() {
	if n := len(p.stack); p.quotedAt == 0 && n > 0 && p.stack[n-1].atKey() {
		p.put(`"`)
		p.quotedAt = n
	}
}

// end follows every value.
func (p *Printer) end() {
	n := len(p.stack)
	if n == 0 {
		return
	}
	if p.stack[n-1].done++; p.quotedAt == n {
		p.quotedAt = 0
		p.put(`"`)
	}
}

func (p *Printer) bare(token string) {
	p.begin()
	p.put(token)
	p.end()
}

func (p *Printer) newLine(depth int, orSpace bool) {
	const indents = "\n                                "
	if p.level+len(p.stack) <= maxIndent && p.quotedAt == 0 {
		p.put(indents[:1+2*(p.level+depth)])
	} else if orSpace {
		p.put(" ")
	}
}

func (p *Printer) put(s string) {
	if p.quotedAt > 0 {
		s = requote.Replace(s)
	}
	if _, err := p.out.WriteString(s); err != nil && p.err == nil {
		p.err = err
	}
}

func (p *Printer) fail(why error) {
	if p.err == nil {
		p.err = fmt.Errorf("%w: %w", ErrMalformed, why)
	}
}
