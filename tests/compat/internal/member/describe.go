package member

import (
	"fmt"
	"reflect"
	"strings"
	"time"
)

// Describe prints a value on one line, so that two programs can compare theirs. It follows pointers, tells nil from
// empty, and leaves out zero fields. Unlike JSON, it heeds no tag and no marshaler.
func Describe(value any) string { return describe(reflect.ValueOf(value)) }

func describe(v reflect.Value) string {
	var parts []string
	switch kind := v.Kind(); {
	case v.Type() == reflect.TypeFor[time.Time]():
		return v.Interface().(time.Time).Format("2006-01-02T15:04:05.999999999-07:00(MST)")
	case (kind == reflect.Pointer || kind == reflect.Slice || kind == reflect.Map) && v.IsNil():
		return "nil"
	case kind == reflect.Pointer:
		return "&" + describe(v.Elem())
	case kind == reflect.Slice || kind == reflect.Array:
		for i := range v.Len() {
			parts = append(parts, describe(v.Index(i)))
		}
		return "[" + strings.Join(parts, " ") + "]"
	case kind == reflect.Map:
		for key, element := range v.Seq2() {
			parts = append(parts, describe(key)+":"+describe(element))
		}
		return "map[" + sorted(parts) + "]"
	case kind == reflect.Struct:
		for f, field := range v.Fields() {
			if !field.IsZero() {
				parts = append(parts, f.Name+":"+describe(field))
			}
		}
		return "{" + strings.Join(parts, " ") + "}"
	}
	return fmt.Sprintf("%#v", v)
}
