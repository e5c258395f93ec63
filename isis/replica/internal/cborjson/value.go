package cborjson

import (
	"fmt"
	"math"
	"math/big"
	"strconv"
)

// value writes the next item, or begins it if it has others within.
func (p *Printer) value() {
	h := p.head()
	for h.major == majorTag && p.isWrapper(h.number) {
		h = p.head()
	}
	switch h.major {
	case majorUnsigned:
		p.bare(strconv.FormatUint(h.number, 10))
	case majorNegative:
		n := new(big.Int).SetUint64(h.number)
		p.bare(n.Not(n).String())
	case majorBytes, majorText:
		p.string(h)
	case majorArray:
		p.open(h, "[")
	case majorMap:
		p.open(h, "{")
	case majorTag:
		if !p.knownTag(h.number) {
			p.open(head{major: majorTag, number: 1}, fmt.Sprintf(`{"tag": %d, "value": `, h.number))
		}
	default:
		p.simple(h)
	}
}

func (p *Printer) simple(h head) {
	switch h.info {
	case 20, 21:
		p.bare(strconv.FormatBool(h.info == 21))
	case 22, 23:
		p.bare("null")
	case 25:
		p.float(halfFloat(uint16(h.number)), 32)
	case 26:
		p.float(float64(math.Float32frombits(uint32(h.number))), 32)
	case 27:
		p.float(math.Float64frombits(h.number), 64)
	default:
		p.bare(fmt.Sprintf(`{"simple": %d}`, h.number))
	}
}

func (p *Printer) float(f float64, bits int) {
	switch size := math.Abs(f); {
	case math.IsNaN(f) || math.IsInf(f, 0):
		p.text(strconv.FormatFloat(f, 'g', -1, bits))
	case size == 0 || size >= 1e-6 && size < 1e21:
		p.bare(strconv.FormatFloat(f, 'f', -1, bits))
	default:
		p.bare(strconv.FormatFloat(f, 'e', -1, bits))
	}
}

func halfFloat(bits uint16) float64 {
	sign, exponent, fraction := 1-2*float64(bits>>15), int(bits>>10&31), float64(bits&1023)
	switch {
	case exponent == 0:
		return sign * math.Ldexp(fraction, -24)
	case exponent < 31:
		return sign * math.Ldexp(1024+fraction, exponent-25)
	case fraction == 0:
		return sign * math.Inf(1)
	}
	return math.NaN()
}
