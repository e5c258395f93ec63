package codec

import (
	"encoding/json"
	"fmt"
	"math/big"
	"reflect"
	"time"
)

// A dynamicType is one that an interface may hold.
type dynamicType struct {
	*node
	name string
	bare bool // its item says what it is, unless that is null
}

var (
	dynamicByName = map[string]dynamicType{}
	dynamicByType = map[reflect.Type]dynamicType{}
	// basic has the nodes of those types, and of the others that the extensions are made of.
	basic = map[reflect.Type]*node{}
)

func init() {
	pl := newPlanner()
	add := func(name string, v any, bare bool) {
		t := dynamicType{pl.node(reflect.TypeOf(v)), name, bare}
		dynamicByName[name], dynamicByType[t.typ] = t, t
	}
	for name, v := range map[string]any{
		"bool": false, "float64": 0.0, "string": "", "[]byte": []byte{}, "[]any": []any{}, "map[string]any": map[string]any{},
	} {
		add(name, v, true)
	}
	for _, v := range []any{
		0, int8(0), int16(0), int32(0), int64(0), uint(0), uint8(0), uint16(0), uint32(0), uint64(0), uintptr(0),
		float32(0), complex64(0), complex128(0), time.Time{},
	} {
		add(reflect.TypeOf(v).String(), v, false)
	}
	add("json.Number", json.Number(""), false)
	for _, v := range []any{big.Int{}, big.Rat{}, big.Float{}} {
		pl.node(reflect.TypeOf(v))
	}
	basic = pl.nodes
}

func (e *encoder) dynamic(v any) error {
	if v == nil {
		return e.null()
	}
	t, ok := dynamicByType[reflect.TypeOf(v)]
	if !ok {
		return fmt.Errorf("an interface that holds a %T cannot be encoded: it may hold a predeclared scalar type, "+
			"[]byte, []any, map[string]any, json.Number or time.Time", v)
	}
	if e.anyDepth == maxAnyDepth {
		return errDeepAny
	}
	held := reflect.New(t.typ)
	held.Elem().Set(reflect.ValueOf(v))
	if !t.bare || e.writesNull(t.node, held.UnsafePointer()) {
		e.head(majorTag, tagTyped)
		e.head(majorArray, 2)
		e.buf = appendText(e.buf, t.name)
	}
	e.anyDepth++
	err := e.value(t.node, held.UnsafePointer())
	e.anyDepth--
	return err
}

// dynamic goes on from the head of a value that is not null.
func (d *decoder) dynamic(h head, v *any) (err error) {
	var name string
	switch major := h.major(); {
	case d.anyDepth == maxAnyDepth:
		return errDeepAny
	case h.first == itemFalse, h.first == itemTrue:
		name = "bool"
	case h.float():
		name = "float64"
	case major == majorText:
		name = "string"
	case major == majorBytes:
		name = "[]byte"
	case major == majorArray:
		name = "[]any"
	case major == majorMap:
		name = "map[string]any"
	case h.isTag(tagTyped):
		if name, h, err = d.typed(); err != nil {
			return err
		}
	}
	t, ok := dynamicByName[name]
	if !ok {
		return misfit(h, kindNames[kindAny])
	}
	held := reflect.New(t.typ)
	d.anyDepth++
	err = d.after(h, t.node, held.UnsafePointer())
	d.anyDepth--
	*v = held.Elem().Interface()
	return err
}

// typed reads the name of a type, and the head of its value.
func (d *decoder) typed() (name string, h head, err error) {
	if h, err = d.head(); err == nil && h.first != majorArray|2 {
		err = errMalformed
	}
	if err == nil {
		err = d.value(dynamicByName["string"].node, addr(&name))
	}
	if err == nil {
		h, err = d.head()
	}
	return name, h, err
}

// tuple reads an array of at least so many items into the values that parts point to.
func (d *decoder) tuple(least int, parts ...any) error {
	h, err := d.head()
	if err != nil {
		return err
	}
	if h.major() != majorArray || h.n < uint64(least) || h.n > uint64(len(parts)) {
		return errMalformed
	}
	for _, part := range parts[:h.n] {
		v := reflect.ValueOf(part)
		if err := d.value(basic[v.Type().Elem()], v.UnsafePointer()); err != nil {
			return err
		}
	}
	return nil
}
