// Package codec encodes the states and arguments of replicas. A value arrives equal to what was sent, or is refused
// with the path of the field at fault. Equal values give equal bytes.
//
// The format is CBOR (RFC 8949). It is a superset of what "the release" reads and writes: the first release of this
// module, which used github.com/fxamacker/cbor directly, and whose files and replicas are still about. Wherever the
// release would decode some form to the same value, that form is written. The other forms are called extensions.
//
// # Framing
//
//	argument = [marker] value            the marker only if the value has an extension
//	state    = [marker] 55799(value)     the marker whenever the dialect is Full
//	marker   = 47800(null)               the bytes d9 ba b8 f6: the release fails, since a second item follows
//
// The release's own arguments and states are a bare value.
//
// # Values
//
// An asterisk marks an extension. Lengths are definite, except perhaps within what a MarshalCBOR returned.
//
//	bool, integers         as in CBOR (uintptr*)
//	float32, float64       a float of that width, with the same bits; the release wrote infinities in 16 bits
//	complex              * 43000([real, imaginary])
//	string                 text, which need not be UTF-8
//	[]byte, [N]byte        bytes
//	slice, array           an array
//	map                    a map, whose keys may be any value: strings ascend bytewise, integers by value, and other
//	                       keys by their encoding. Pointers and NaNs can make two keys look alike.
//	nil                    null. Null stands for the zero value of every other type too, unless it has UnmarshalCBOR.
//	pointer                what it points to. If that is null, 47802(null), with one tag for each pointer that is not
//	                       nil (an extension unless the null is a slice or a map).
//	struct                 a map: see below
//	time.Time              null if zero, RFC 3339 text, or* 47803([seconds, nanoseconds, offset, abbreviation, zone])
//	big.Int              * 2(bytes) or 3(bytes), as in CBOR
//	big.Rat              * 30([numerator, denominator]), each as a big.Int
//	big.Float            * 47805([precision, rounding mode, text]), the text as in "-0x.cp+2", "0" or "+Inf"
//	MarshalCBOR            what it returns, which may not begin with a tag from 47800 to 47815
//	MarshalBinary          bytes
//	MarshalText          * text; used only for a type that could not be encoded otherwise
//	any                  * null, a bool, a float64, text, bytes, an array ([]any) or a map (map[string]any); otherwise
//	                       47804([type, value]), where type is text such as "int", "uint8", "float32", "complex128",
//	                       "json.Number" or "time.Time", or "[]byte", "[]any" or "map[string]any" for a nil one
//
// In tag 47803 the seconds count from 1970, the offset is in seconds east of UTC, and the abbreviation is text such as
// "CET", perhaps empty. The zone is "UTC", "Local" or a name such as "Europe/Paris". A fixed zone has none, and the
// array then has four items. RFC 3339 text means UTC if it ends in Z, and otherwise Local if that has the same offset.
//
// # Structs
//
// A field's key is the name in its cbor tag, else in its json tag, else its Go name. It is text, or an integer with the
// option keyasint. The fields of embedded structs stand beside the others. Fields ascend by their encoded keys, and
// zero fields are left out. Fields named _ or tagged `cbor:"-"` are never encoded.
//
// A field that the release cannot see is "hidden", and its key is* 47801(text), the text being its Go path, such as
// "Inner.ID". Those are fields whose names collide, fields tagged `json:"-"`, embedded structs that encode themselves,
// such as time.Time, and the unexported fields of a struct that gets MarshalBinary from one that it embeds.
//
// An embedded pointer is nil unless a field behind it is present. If those are all zero, they are written as null. If
// the release can see none of them, the pointer has a hidden key of its own, whose value is true (or null, for nil).
//
// A struct may get MarshalBinary or MarshalCBOR from a field that it embeds. The release wrote that method's result for
// the whole struct. That form is still read, and is written when the other fields are zero. Otherwise the struct is a
// map as usual, or* 47806(map) if the method is UnmarshalCBOR, which would be given the map.
//
// # The spine of a state
//
// The spine is the fields of the root struct, and of the structs within it, directly or through pointers. It does not
// enter maps, slices or arrays, nor a struct within another of the same type. On the spine zero fields are written too,
// so that a field that is absent is known to be new. A field that equals the initial state's is marked as unused: the
// head of its key (for a hidden key, of the text) is one size wider than it need be, as in 78 01 4e for "N".
//
// A reader gives a field of the spine that is absent its initial value. It skips an unknown one that is marked, or that
// is false, zero or empty, and refuses any other. It writes a blank one again, since its absence would mean Init's
// value. For the release's sake, dialects other than Full leave out an unused
// field if the state lacked it when it was read, and Release also one that is hidden and zero.
//
// # What the release lost
//
// In a state that the release wrote:
//
//   - An absent field that is tagged omitempty or omitzero is zero. But an omitempty map, at any depth, is empty and
//     not nil, and so is an omitempty slice on the spine if the initial state's is.
//   - A null pointer on the spine takes the initial value, if the release would have written that as null too.
//   - A hidden field on the spine, or one that was lost to an embedded marshaler, takes the initial value. Off the
//     spine it is zero.
//   - An embedded pointer with no field present is nil, unless the release could have left out all its fields.
//
// # Limits
//
// A value may nest 1,048,576 levels deep (about 65,500 for the release), and 10,000 within an interface. Two pointers
// to one value arrive as pointers to two. The capacity of a slice, a time's monotonic reading and a big.Float's
// accuracy are not kept.
package codec
