package codec

import (
	"errors"
	"math"
	"math/big"
	"strings"
)

// number writes a complex number, or one from math/big.
func (e *encoder) number(n *node, p addr) error {
	switch n.kind {
	case kindComplex:
		e.head(majorTag, tagComplex)
		e.head(majorArray, 2)
		return errors.Join(e.float(p, n.size/2), e.float(plus(p, n.size/2), n.size/2))
	case kindBigInt:
		return e.bigInt(at[big.Int](p))
	case kindBigRat:
		e.head(majorTag, tagRational)
		e.head(majorArray, 2)
		if err := e.bigInt(at[big.Rat](p).Num()); err != nil {
			return err
		}
		return e.bigInt(at[big.Rat](p).Denom())
	default:
		f := at[big.Float](p)
		e.head(majorTag, tagBigFloat)
		e.head(majorArray, 3)
		e.buf = appendInt(appendInt(e.buf, int64(f.Prec())), int64(f.Mode()))
		return e.string(majorText, f.Text('p', 0))
	}
}

func (e *encoder) bigInt(i *big.Int) error {
	if i.Sign() < 0 {
		e.head(majorTag, tagBigNegative)
		i = new(big.Int).Not(i)
	} else {
		e.head(majorTag, tagBigInt)
	}
	return e.string(majorBytes, asString(i.Bytes()))
}

func (d *decoder) number(n *node, p addr, h head) error {
	switch {
	case n.kind == kindComplex && h.isTag(tagComplex) && n.size == 8:
		return d.tuple(2, at[float32](p), at[float32](plus(p, 4)))
	case n.kind == kindComplex && h.isTag(tagComplex):
		return d.tuple(2, at[float64](p), at[float64](plus(p, 8)))
	case n.kind == kindBigInt && (h.major() <= majorNegative || h.isTag(tagBigInt) || h.isTag(tagBigNegative)):
		return d.bigInt(h, at[big.Int](p))
	case n.kind == kindBigRat && h.isTag(tagRational):
		var numerator, denominator big.Int
		if err := d.tuple(2, &numerator, &denominator); err != nil {
			return err
		}
		if denominator.Sign() <= 0 {
			return errMalformed
		}
		at[big.Rat](p).SetFrac(&numerator, &denominator)
		return nil
	case n.kind == kindBigFloat && h.isTag(tagBigFloat):
		return d.bigFloat(at[big.Float](p))
	}
	return misfit(h, n.String())
}

func (d *decoder) bigInt(h head, i *big.Int) error {
	if h.major() == majorTag {
		inner, err := d.head()
		if err == nil && inner.major() != majorBytes {
			err = errMalformed
		}
		if err != nil {
			return err
		}
		magnitude, err := d.take(inner.n)
		if err != nil {
			return err
		}
		i.SetBytes(magnitude)
	} else {
		i.SetUint64(h.n)
	}
	if h.major() == majorNegative || h.isTag(tagBigNegative) {
		i.Not(i)
	}
	return nil
}

func (d *decoder) bigFloat(f *big.Float) error {
	var precision uint32
	var mode uint8
	var text string
	if err := d.tuple(3, &precision, &mode, &text); err != nil {
		return err
	}
	// Only hexadecimal is parsed: a decimal exponent would take time and memory in proportion to the precision.
	digits := strings.TrimLeft(text, "+-")
	if mode > uint8(big.ToPositiveInf) || digits != "0" && digits != "Inf" && !strings.HasPrefix(digits, "0x.") {
		return errMalformed
	}
	if _, _, err := f.SetPrec(uint(precision)).Parse(text, 0); err != nil {
		return errMalformed
	}
	f.SetPrec(uint(precision)).SetMode(big.RoundingMode(mode)) // Parse turns a precision of 0 into 64
	return nil
}

// fits tells whether h is an integer that n, an integer too, can hold.
func (n *node) fits(h head) bool {
	if n.kind == kindUint {
		return h.major() == majorUint && (n.size == 8 || h.n>>(8*n.size) == 0)
	}
	return h.major() <= majorNegative && h.n>>(8*n.size-1) == 0
}

// asFloat returns the value of a float or an integer.
func (h head) asFloat() float64 {
	switch {
	case h.major() == majorUint:
		return float64(h.n)
	case h.major() == majorNegative:
		return float64(h.int())
	case h.first == itemFloat64:
		return math.Float64frombits(h.n)
	case h.first == itemFloat32:
		return float64(math.Float32frombits(uint32(h.n)))
	}
	sign, exponent, fraction := h.n>>15<<63, int(h.n>>10&31), h.n&1023
	magnitude := math.Ldexp(float64(fraction|1024), exponent-25)
	switch exponent {
	case 0:
		magnitude = math.Ldexp(float64(fraction), -24)
	case 31:
		magnitude = math.Float64frombits(0x7ff<<52 | fraction<<42)
	}
	return math.Float64frombits(sign | math.Float64bits(magnitude))
}

// storeFloat converts as the release does.
func (n *node) storeFloat(p addr, h head) error {
	if !h.float() && !h.integer() && h.major() != majorUint {
		return misfit(h, n.String())
	}
	switch f := h.asFloat(); {
	case n.size == 8:
		*at[float64](p) = f
	case h.first == itemFloat32:
		*at[uint32](p) = uint32(h.n)
	case math.Abs(f) > math.MaxFloat32 && !math.IsInf(f, 0):
		return misfit(h, n.String())
	default:
		*at[float32](p) = float32(f)
	}
	return nil
}
