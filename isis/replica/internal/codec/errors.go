package codec

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
)

var (
	// ErrUnfit means that the release would not read the value as it is. Dialect Full can encode it.
	ErrUnfit = errors.New("the first release cannot read this value")
	// ErrTooLarge means that a state exceeds the limit given to Digest.
	ErrTooLarge = errors.New("the state is too large to digest")

	errShort     = fmt.Errorf("the encoded value is cut short: %w", io.ErrUnexpectedEOF)
	errMalformed = errors.New("the encoded value is malformed")
	errTrailing  = errors.New("more bytes follow the encoded value")
	errCycle     = errors.New("the value contains itself")
	errDeep      = fmt.Errorf("the value nests more than %d levels deep", maxDepth)
	errDeepAny   = fmt.Errorf("the value nests more than %d interfaces deep", maxAnyDepth)
	errUnknown   = errors.New("this program's type has no such field")
)

// A pathError says where in a value something went wrong. It gains its steps as the walk unwinds.
type pathError struct {
	steps []string // innermost first: ".Field", "[3]" or `["key"]`
	err   error
}

// maxSteps is how many steps of a long path are kept, half from each end.
const maxSteps = 24

// under adds an outer step to the path of err.
func under(step string, err error) error {
	e, ok := err.(*pathError) // not errors.As: one that is wrapped belongs to another walk
	if !ok {
		e = &pathError{err: err}
	}
	if len(e.steps) > maxSteps {
		e.steps = slices.Delete(e.steps, maxSteps/2, maxSteps/2+1)
		e.steps[maxSteps/2] = ".(...)"
	}
	e.steps = append(e.steps, step)
	return e
}

func underIndex(i int, err error) error { return under(fmt.Sprintf("[%d]", i), err) }

func underKey(n *node, key addr, err error) error {
	switch n.kind {
	case kindString:
		return under(fmt.Sprintf("[%.64q]", *at[string](key)), err)
	case kindBool, kindInt, kindUint, kindFloat, kindByteArray, kindTime:
		return under(fmt.Sprintf("[%v]", n.reflected(key)), err)
	default: // printing it might never end
		return under("[...]", err)
	}
}

func (e *pathError) path() string {
	var b strings.Builder
	for _, step := range slices.Backward(e.steps) {
		b.WriteString(step)
	}
	return strings.TrimPrefix(b.String(), ".")
}

func (e *pathError) Error() string { return "field " + e.path() + ": " + e.err.Error() }
func (e *pathError) Unwrap() error { return e.err }

// A misfitError says that an item is not a value of the type that it is for.
type misfitError struct {
	found head
	want  string
}

func misfit(found head, want string) error { return &misfitError{found, want} }

func (e *misfitError) Error() string {
	if e.found.integer() {
		return fmt.Sprintf("%d does not fit %s", e.found.int(), e.want)
	}
	return fmt.Sprintf("%v does not fit %s", e.found, e.want)
}

// String names the kind, with its article.
func (n *node) String() string {
	switch n.kind {
	case kindInt, kindUint, kindFloat, kindComplex:
		return fmt.Sprint(kindNames[n.kind], 8*n.size)
	case kindByteArray, kindArray:
		return fmt.Sprint("an array of ", n.length)
	default:
		return kindNames[n.kind]
	}
}

var kindNames = [...]string{
	kindRefused: "a type that cannot be decoded", kindBool: "a bool", kindInt: "an int", kindUint: "a uint",
	kindFloat: "a float", kindComplex: "a complex", kindString: "a string", kindBytes: "a []byte", kindSlice: "a slice",
	kindMap: "a map", kindStruct: "a struct", kindPointer: "a pointer", kindGate: "an embedded pointer",
	kindAny: "an interface", kindTime: "a time", kindBigInt: "a big.Int", kindBigRat: "a big.Rat",
	kindBigFloat: "a big.Float", kindBinary: "a type with UnmarshalBinary", kindText: "a type with UnmarshalText",
	kindCBOR: "a type with UnmarshalCBOR", kindUnknown: "a kind of type from a later release",
}
