package codec

import (
	"flag"
	"fmt"
	"math"
	"math/big"
	"math/rand/v2"
	"net/netip"
	"reflect"
	"slices"
	"testing"
	"time"
	_ "time/tzdata" // the tests load zones
)

var seeds = flag.Int("seeds", 600, "how many types each property is tried on")

// A generator makes types and values from a seed.
type generator struct {
	*rand.Rand
	zoo []reflect.Type
}

// forSeeds checks a property of many generated types, and names the seed and type with which it first fails.
func forSeeds(t *testing.T, zoo []reflect.Type, property func(g generator, typ reflect.Type, pl *plan) error) {
	t.Helper()
	for seed := range *seeds {
		g := generator{rand.New(rand.NewPCG(uint64(seed), 1)), zoo}
		typ := g.typ(3)
		pl, err := planFor(typ)
		for i := 0; i < 4 && err == nil; i++ {
			err = property(g, typ, pl)
		}
		if err != nil {
			t.Fatalf("seed %d: %v\ntype %v", seed, err, typ)
		}
	}
}

var wholeZoo = slices.Concat(faithful, lossy, novel)

func pick[T any](g generator, from ...T) T { return from[g.IntN(len(from))] }

func (g generator) typ(depth int) reflect.Type {
	switch choice := g.IntN(12); {
	case depth > 0 && choice < 4, depth == 3 && choice > 9:
		return g.structType(depth)
	case depth > 0 && choice == 4:
		return reflect.PointerTo(g.typ(depth - g.IntN(2)))
	case depth > 0 && choice == 5:
		return reflect.SliceOf(g.typ(depth - 1))
	case depth > 0 && choice == 6:
		return reflect.MapOf(pick(g, keyTypes...), g.typ(depth-1))
	case depth > 0 && choice == 7:
		return reflect.ArrayOf(g.IntN(3), g.typ(depth-1))
	case choice%2 == 0:
		return pick(g, g.zoo...)
	}
	return pick(g, scalars...)
}

func (g generator) structType(depth int) reflect.Type {
	var fields []reflect.StructField
	for _, i := range g.Perm(6)[:g.IntN(5)] {
		f := reflect.StructField{Name: string(rune('A' + i)), Type: g.typ(depth - 1)}
		if g.IntN(3) == 0 {
			f.Tag = pick[reflect.StructTag](g, `json:"A"`, `cbor:"B" json:"x"`, `json:",omitempty"`, `cbor:",omitzero"`,
				`cbor:"1,keyasint"`, `cbor:"-300,keyasint,omitempty"`, `json:"1"`, `json:"a.b"`, `json:"-,"`,
				`json:"a name that is longer than twenty-three bytes"`)
		}
		if depth > 1 && g.IntN(5) == 0 {
			if f.Type, f.Anonymous = g.structType(depth-1), true; g.IntN(2) == 0 {
				f.Type = reflect.PointerTo(f.Type)
			}
		}
		fields = append(fields, f)
	}
	return reflect.StructOf(fields)
}

// value returns a pointer to a new value.
func (g generator) value(t reflect.Type) reflect.Value {
	v := reflect.New(t)
	g.fill(v.Elem(), 5)
	return v
}

// unlocked lets a test set or read an unexported field.
func unlocked(v reflect.Value) reflect.Value {
	return reflect.NewAt(v.Type(), v.Addr().UnsafePointer()).Elem()
}

func (g generator) fill(v reflect.Value, depth int) {
	if depth < 0 || g.IntN(5) == 0 || g.fillSpecial(v) {
		return
	}
	switch t := v.Type(); {
	case v.Kind() == reflect.Bool:
		v.SetBool(true)
	case v.CanInt():
		v.SetInt(int64(g.Uint64()) >> g.IntN(64))
	case v.CanUint():
		v.SetUint(g.Uint64() >> g.IntN(64))
	case v.CanFloat():
		v.SetFloat(g.float())
	case v.CanComplex():
		v.SetComplex(complex(g.float(), g.float()))
	case v.Kind() == reflect.String:
		v.SetString(g.text())
	case v.Kind() == reflect.Pointer:
		v.Set(reflect.New(t.Elem()))
		g.fill(v.Elem(), depth-1)
	case v.Kind() == reflect.Interface:
		g.fillAny(v, depth, dynamicTypes)
	case v.Kind() == reflect.Struct:
		for i := range v.NumField() {
			g.fill(unlocked(v.Field(i)), depth-1)
		}
	case v.Kind() == reflect.Map:
		v.Set(reflect.MakeMap(t))
		for range g.IntN(4) {
			key, elem := reflect.New(t.Key()).Elem(), reflect.New(t.Elem()).Elem()
			if key.Kind() == reflect.Interface {
				g.fillAny(key, 1, dynamicKeys)
			} else {
				g.fill(key, 2)
			}
			g.fill(elem, depth-1)
			v.SetMapIndex(key, elem)
		}
	default:
		if n := g.IntN(4); v.Kind() == reflect.Slice {
			v.Set(reflect.MakeSlice(t, n, n))
		}
		for i := range v.Len() {
			g.fill(v.Index(i), depth-1)
		}
	}
}

func (g generator) fillAny(v reflect.Value, depth int, types []reflect.Type) {
	held := reflect.New(pick(g, types...)).Elem()
	g.fill(held, depth-1)
	v.Set(held)
}

func (g generator) fillSpecial(v reflect.Value) bool {
	switch p := v.Addr().Interface().(type) {
	case *time.Time:
		*p = g.time()
	case *big.Int:
		p.Lsh(big.NewInt(g.Int64N(200)-100), g.UintN(100))
	case *big.Rat:
		p.SetFrac64(g.Int64N(200)-100, 1+g.Int64N(100))
	case *big.Float:
		p.SetMode(big.RoundingMode(g.IntN(6))).SetFloat64(pick(g, g.NormFloat64(), math.Inf(-1), 0)).SetPrec(g.UintN(99))
	case *netip.Addr:
		*p = netip.AddrFrom4([4]byte{192, 0, 2, byte(g.Uint32())})
	case *Overriding:
		p.n = int8(g.Uint32())
	case *OverridingByValue:
		p.n = int8(g.Uint32())
	case *OverridingGeneric[int]:
		p.n = int8(g.Uint32())
	case *OverridingGeneric[*List]:
		p.n = int8(g.Uint32())
	default:
		return false
	}
	return true
}

func (g generator) float() float64 {
	return pick(g, g.NormFloat64(), 1, math.Copysign(0, -1), math.Inf(1), math.NaN(), math.SmallestNonzeroFloat64)
}

func (g generator) text() string {
	return pick(g, "a", "b", "a\x00", "\xff", "é", "a string that needs a longer head", fmt.Sprint(g.Uint32()))
}

var paris, _ = time.LoadLocation("Europe/Paris")

func (g generator) time() time.Time {
	t := time.Unix(g.Int64N(4e9), pick(g, 0, g.Int64N(1e9)))
	if g.IntN(8) == 0 {
		t = pick(g, time.Time{}, t.AddDate(9000, 0, 0), t.AddDate(-3000, 0, 0), t.AddDate(-200, 0, 0))
	}
	return t.In(pick(g, time.UTC, time.UTC, time.UTC, time.Local, time.Local, paris, time.FixedZone("", 3600),
		time.FixedZone("GMT", 0), time.FixedZone("odd", -3601), time.FixedZone("far", 100000)))
}
