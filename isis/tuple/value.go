package tuple

import (
	"encoding/binary"
	"fmt"
	"math"
	"reflect"

	"github.com/isis-go/toolkit/isis"
)

// kind is the type of a field.
type kind byte

const (
	kindBool    kind = 'b'
	kindInt     kind = 'i'
	kindUint    kind = 'u'
	kindFloat   kind = 'f'
	kindString  kind = 's'
	kindBytes   kind = 'x'
	kindProcess kind = 'p'
)

// value is the content of a field. Two fields of one kind are equal if their values are.
type value string

func kindOf(t reflect.Type) (kind, error) {
	if t == reflect.TypeFor[isis.ProcessID]() {
		return kindProcess, nil
	}
	switch t.Kind() {
	case reflect.Bool:
		return kindBool, nil
	case reflect.Int, reflect.Int64:
		return kindInt, nil
	case reflect.Uint64:
		return kindUint, nil
	case reflect.Float64:
		return kindFloat, nil
	case reflect.String:
		return kindString, nil
	case reflect.Slice:
		if t.Elem().Kind() == reflect.Uint8 {
			return kindBytes, nil
		}
	}
	return 0, fmt.Errorf("a %v cannot be a field: use bool, int, int64, uint64, float64, string, []byte or isis.ProcessID", t)
}

func valueOf(k kind, v reflect.Value) value {
	switch k {
	case kindBool:
		if v.Bool() {
			return "\x01"
		}
		return ""
	case kindInt:
		return wordValue(uint64(v.Int()))
	case kindUint:
		return wordValue(v.Uint())
	case kindFloat:
		return wordValue(math.Float64bits(v.Float()))
	case kindString:
		return value(v.String())
	case kindBytes:
		return value(v.Bytes())
	default:
		return processValue(v.Interface().(isis.ProcessID))
	}
}

func wordValue(w uint64) value { return value(binary.BigEndian.AppendUint64(nil, w)) }

func (v value) word() uint64 { return binary.BigEndian.Uint64([]byte(v)) }

func processValue(p isis.ProcessID) value { return value(p.String()) }

func (v value) assign(k kind, to reflect.Value) {
	switch k {
	case kindBool:
		to.SetBool(v != "")
	case kindInt:
		to.SetInt(int64(v.word()))
	case kindUint:
		to.SetUint(v.word())
	case kindFloat:
		to.SetFloat(math.Float64frombits(v.word()))
	case kindString:
		to.SetString(string(v))
	case kindBytes:
		to.SetBytes([]byte(v))
	default:
		p, _ := isis.ParseProcessID(string(v)) // fails only for the zero ID, which it then gives
		to.Set(reflect.ValueOf(p))
	}
}

// record is an encoded tuple: the number of fields, their kinds, then each value behind its length. So tuples with the
// same types and leading fields have a common prefix, which serves as their key in the index at no cost in memory.
type record string

func (r record) arity() int { return int(r[0]) }

// values is what follows the kinds.
func (r record) values() string { return string(r[1+r.arity():]) }

func appendValue(buf []byte, v value) []byte {
	return append(binary.AppendUvarint(buf, uint64(len(v))), v...)
}

func cutValue(s string) (v value, rest string, ok bool) {
	size, n := binary.Uvarint([]byte(s[:min(len(s), binary.MaxVarintLen32)]))
	if n <= 0 || size > uint64(len(s)-n) {
		return "", "", false
	}
	return value(s[n : n+int(size)]), s[n+int(size):], true
}

func (r record) wellFormed() bool {
	if r == "" || r.arity() == 0 || len(r) <= r.arity() {
		return false
	}
	rest := r.values()
	for i := range r.arity() {
		v, after, ok := cutValue(rest)
		if k := kind(r[1+i]); !ok || len(v) != 8 && (k == kindInt || k == kindUint || k == kindFloat) {
			return false
		}
		rest = after
	}
	return rest == ""
}
