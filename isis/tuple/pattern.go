package tuple

// role says where a term gets its value, if it has one.
type role uint8

const (
	roleValue  role = iota
	roleAny         // matches any value
	roleFormal      // matches any value, and binds the next slot to it
	roleBound       // the value in Slot, plus Add
	roleSelf        // the process that asked
)

// term is one field of a pattern, or of a tuple yet to be made.
type term struct {
	Kind  kind  `cbor:"1,keyasint"`
	Role  role  `cbor:"2,keyasint,omitempty"`
	Value value `cbor:"3,keyasint,omitempty"`
	Slot  int   `cbor:"4,keyasint,omitempty"`
	Add   int64 `cbor:"5,keyasint,omitempty"`
}

// pattern matches by kinds and by the terms that have roleValue. The empty one matches every tuple.
type pattern []term

// appendKey appends what all the matching records start with, as far as the first fields of them. It also says how
// many fields that covers.
func (p pattern) appendKey(buf []byte, fields int) ([]byte, int) {
	buf = append(buf, byte(len(p)))
	for _, t := range p {
		buf = append(buf, byte(t.Kind))
	}
	n := 0
	for ; n < min(fields, len(p)) && p[n].Role == roleValue; n++ {
		buf = appendValue(buf, p[n].Value)
	}
	return buf, n
}

// record needs every term to have a value.
func (p pattern) record() record {
	buf, _ := p.appendKey(make([]byte, 0, 128), len(p))
	return record(buf)
}

// agrees compares values only: r must have the pattern's kinds.
func (p pattern) agrees(r record) bool {
	rest := r.values()
	for _, t := range p {
		var v value
		if v, rest, _ = cutValue(rest); t.Role == roleValue && t.Value != v {
			return false
		}
	}
	return true
}

// bind appends the fields of r that p's formals receive.
func (p pattern) bind(slots []value, r record) []value {
	rest := r.values()
	for _, t := range p {
		var v value
		if v, rest, _ = cutValue(rest); t.Role == roleFormal {
			slots = append(slots, v)
		}
	}
	return slots
}
