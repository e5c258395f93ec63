package cborjson

import (
	"errors"
	"fmt"
	"io"
)

// The major types of RFC 8949.
const (
	majorUnsigned = iota
	majorNegative
	majorBytes
	majorText
	majorArray
	majorMap
	majorTag
	majorSimple
)

const (
	infoIndefinite = 31
	breakByte      = 0xff
)

// head begins every item.
type head struct {
	major, info byte
	number      uint64
}

func (h head) indefinite() bool { return h.info == infoIndefinite }

var null = head{major: majorSimple, info: 22, number: 22}

// head gives null after an error.
func (p *Printer) head() head {
	first := p.take(1)
	if len(first) == 0 {
		return null
	}
	h := head{major: first[0] >> 5, info: first[0] & 31}
	switch {
	case h.info < 24:
		h.number = uint64(h.info)
	case h.info < 28:
		for _, b := range p.take(1 << (h.info - 24)) {
			h.number = h.number<<8 | uint64(b)
		}
	case !h.indefinite() || h.major < majorBytes || h.major > majorMap:
		p.fail(fmt.Errorf("no item begins with the byte %#x", first[0]))
	}
	if p.err != nil {
		return null
	}
	return h
}

// take returns up to a window of bytes, which are good until the next read. They are fewer only after an error.
func (p *Printer) take(n int) []byte {
	if p.err != nil {
		return nil
	}
	b, err := p.in.Peek(n)
	if p.skip(len(b)); err == io.EOF {
		p.fail(errors.New("it is cut short"))
	} else {
		p.err = err
	}
	return b
}

func (p *Printer) skip(peeked int) { _, _ = p.in.Discard(peeked) }

func (p *Printer) atBreak() bool {
	b, _ := p.in.Peek(1)
	if len(b) == 0 || b[0] != breakByte {
		return false
	}
	p.skip(1)
	return true
}

// stickyReader repeats an error, which looking ahead would otherwise use up.
type stickyReader struct {
	from io.Reader
	err  error
}

func (r *stickyReader) Read(b []byte) (n int, err error) {
	if r.err == nil {
		n, r.err = r.from.Read(b)
	}
	return n, r.err
}
