package cborjson

import (
	"errors"
	"io"
	"math/big"
	"strings"
	"time"

	"github.com/fxamacker/cbor/v2"
)

// The tags that package codec describes.
const (
	marker = "\xd9\xba\xb8\xf6"

	tagTimeText      = 0
	tagBigInt        = 2
	tagBigNegative   = 3
	tagRational      = 30
	tagComplex       = 43000
	tagHiddenKey     = 47801
	tagPointer       = 47802
	tagTime          = 47803
	tagTyped         = 47804
	tagBigFloat      = 47805
	tagStruct        = 47806
	tagSelfDescribed = 55799
)

// isWrapper tells whether a tag is shown as the value that comes next. It passes over the name of a type.
func (p *Printer) isWrapper(tag uint64) bool {
	switch tag {
	case tagTimeText, tagComplex, tagHiddenKey, tagPointer, tagStruct, tagSelfDescribed:
		return true
	case tagTyped:
		const pair, emptyText, shortTexts = 0x82, 0x60, 24
		if b, _ := p.in.Peek(2); len(b) == 2 && b[0] == pair && b[1]-emptyText < shortTexts {
			p.take(2 + int(b[1]-emptyText))
			return true
		}
	}
	return false
}

// knownTag writes a tag's content if that is as expected, and otherwise reads nothing.
func (p *Printer) knownTag(tag uint64) bool {
	switch tag {
	case tagBigInt, tagBigNegative:
		return decodeAhead(p, func(magnitude cbor.ByteString) bool {
			n := new(big.Int).SetBytes([]byte(magnitude))
			if tag == tagBigNegative {
				n.Not(n)
			}
			p.bare(n.String())
			return true
		})
	case tagRational:
		return decodeAhead(p, func(parts []big.Int) bool {
			if len(parts) == 2 {
				p.text(parts[0].String() + "/" + parts[1].String())
			}
			return len(parts) == 2
		})
	case tagTime:
		return decodeAhead(p, p.time)
	case tagBigFloat:
		return decodeAhead(p, p.bigFloat)
	}
	return false
}

// decodeAhead takes the next item if it fits the window, is a T, and suits use.
func decodeAhead[T any](p *Printer, use func(T) bool) bool {
	for _, size := range []int{256, window} {
		var value T
		b, _ := p.in.Peek(size)
		rest, err := cbor.UnmarshalFirst(b, &value)
		if err == nil && use(value) {
			p.skip(len(b) - len(rest))
			return true
		} else if !errors.Is(err, io.ErrUnexpectedEOF) {
			break
		}
	}
	return false
}

func (p *Printer) time(parts []cbor.RawMessage) bool {
	var seconds, nanoseconds, offset int64
	for i, n := range []*int64{&seconds, &nanoseconds, &offset} {
		if i >= len(parts) || cbor.Unmarshal(parts[i], n) != nil {
			return false
		}
	}
	if offset%60 != 0 || offset <= -24*3600 || offset >= 24*3600 { // which RFC 3339 cannot say
		offset = 0
	}
	p.text(time.Unix(seconds, nanoseconds).In(time.FixedZone("", int(offset))).Format(time.RFC3339Nano))
	return true
}

type bigFloat struct {
	_               struct{} `cbor:",toarray"`
	Precision, Mode uint
	Text            string
}

// bigFloat leaves in hexadecimal a number whose decimal form would take long to find.
func (p *Printer) bigFloat(b bigFloat) bool {
	const maxBits = 1 << 12
	if b.Precision <= maxBits && len(b.Text) <= maxBits && strings.HasPrefix(strings.TrimPrefix(b.Text, "-"), "0x") {
		f, _, err := big.ParseFloat(b.Text, 0, b.Precision, big.ToNearestEven)
		if err == nil && max(f.MantExp(nil), -f.MantExp(nil)) <= maxBits {
			b.Text = f.Text('g', -1)
		}
	}
	p.text(b.Text)
	return true
}
