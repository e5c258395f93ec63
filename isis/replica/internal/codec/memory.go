package codec

import (
	"reflect"
	"unsafe"
)

// This is the only file that imports unsafe. Values are walked by address, which is several times quicker than
// reflection. What keeps that safe is that an address always travels with the node that was planned from its type:
// offsets and sizes come from package reflect, and so does all memory that a decoder allocates.

// An addr is where a value lies.
type addr = unsafe.Pointer

func at[T any](p addr) *T { return (*T)(p) }

func plus(p addr, offset uintptr) addr { return unsafe.Add(p, offset) }

// sliceHeader is the layout of every slice.
type sliceHeader struct {
	data     addr
	len, cap int
}

var emptySlice = sliceHeader{data: addr(new([0]uint64))}

func bytesAt(p addr, n int) []byte { return unsafe.Slice((*byte)(p), n) }

// asString and asBytes copy nothing, so the bytes must not change while the string is in use.
func asString(b []byte) string { return unsafe.String(unsafe.SliceData(b), len(b)) }
func asBytes(s string) []byte  { return unsafe.Slice(unsafe.StringData(s), len(s)) }

// pointerTo returns a Go pointer to the value at p.
func (n *node) pointerTo(p addr) reflect.Value { return reflect.NewAt(n.typ, p) }

func (n *node) reflected(p addr) reflect.Value { return n.pointerTo(p).Elem() }

func (n *node) allocate() addr { return reflect.New(n.typ).UnsafePointer() }

func loadUint(p addr, size uintptr) uint64 {
	switch size {
	case 8:
		return *at[uint64](p)
	case 4:
		return uint64(*at[uint32](p))
	case 2:
		return uint64(*at[uint16](p))
	}
	return uint64(*at[uint8](p))
}

func loadInt(p addr, size uintptr) int64 {
	spare := (64 - 8*size) & 63
	return int64(loadUint(p, size)) << spare >> spare
}

func storeUint(p addr, size uintptr, u uint64) {
	switch size {
	case 8:
		*at[uint64](p) = u
	case 4:
		*at[uint32](p) = uint32(u)
	case 2:
		*at[uint16](p) = uint16(u)
	default:
		*at[uint8](p) = uint8(u)
	}
}

// A cursor visits the entries of a map where they lie, so that they can be sorted without being copied. Package reflect
// has those addresses and does not give them out. If some version of Go keeps them elsewhere, the cursor makes copies.
type cursor struct{ reflect.MapIter }

var keyOffset, elemOffset, inPlace = findEntryAddresses()

func findEntryAddresses() (key, elem uintptr, ok bool) {
	iter, ok := reflect.TypeFor[reflect.MapIter]().FieldByName("hiter")
	if !ok || iter.Type.Kind() != reflect.Struct {
		return 0, 0, false
	}
	k, _ := iter.Type.FieldByName("key")
	e, _ := iter.Type.FieldByName("elem")
	if pointer := reflect.TypeFor[addr](); k.Type != pointer || e.Type != pointer {
		return 0, 0, false
	}
	key, elem = iter.Offset+k.Offset, iter.Offset+e.Offset
	probe := reflect.ValueOf(map[int]int{12345: 67890}).MapRange()
	probe.Next()
	kp, ep := *at[*int](plus(addr(probe), key)), *at[*int](plus(addr(probe), elem))
	return key, elem, kp != nil && ep != nil && *kp == 12345 && *ep == 67890
}

// entry returns addresses that hold until the map is changed, and that must not be written to.
func (c *cursor) entry(n *node) (key, elem addr) {
	if inPlace {
		return *at[addr](plus(addr(c), keyOffset)), *at[addr](plus(addr(c), elemOffset))
	}
	key, elem = n.key.allocate(), n.elem.allocate()
	n.key.reflected(key).SetIterKey(&c.MapIter)
	n.elem.reflected(elem).SetIterValue(&c.MapIter)
	return key, elem
}
