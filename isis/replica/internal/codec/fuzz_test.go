package codec

import (
	"bytes"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"
)

// fuzzPlans returns the zoo's types and some generated ones, and gives add a value of each.
func fuzzPlans(f *testing.F, add func(which uint8, pl *plan, v reflect.Value)) (plans []*plan) {
	g := generator{rand.New(rand.NewPCG(1, 1)), wholeZoo}
	types := slices.Concat(wholeZoo, typesOf(shopV2{}, []*malformed{}), scalars)
	for len(types) < 128 {
		types = append(types, g.structType(3))
	}
	for i, typ := range types {
		pl, err := planFor(typ)
		must(f, err)
		plans = append(plans, pl)
		add(uint8(i), pl, g.value(typ))
	}
	return plans
}

// survives checks that a decoded value, if it can be encoded, decodes again.
func survives(t *testing.T, pl *plan, p addr) {
	var b bytes.Buffer
	if pl.write(&b, p, pl.root.allocate(), Lacked{}, Full) == nil {
		_, err := pl.read(&b, pl.root.allocate(), pl.root.allocate())
		must(t, err)
	}
}

func FuzzDecode(f *testing.F) {
	plans := fuzzPlans(f, func(which uint8, pl *plan, v reflect.Value) {
		data, _ := pl.append(nil, v.UnsafePointer(), Full)
		f.Add(which, data)
	})
	f.Fuzz(func(t *testing.T, which uint8, data []byte) {
		pl := plans[int(which)%len(plans)]
		var used Usage
		verdict, p := pl.shape().Accepts(data), pl.root.allocate()
		if err := pl.decode(data, p, &used); err == nil {
			survives(t, pl, p)
		} else if text := []byte(err.Error()); verdict == nil &&
			!bytes.Contains(text, []byte("unmarshaling")) && !bytes.Contains(text, []byte("cannot be a key")) {
			t.Errorf("accepted, but: %v", err)
		}
		used.Paths()
	})
}

func FuzzRead(f *testing.F) {
	plans := fuzzPlans(f, func(which uint8, pl *plan, v reflect.Value) {
		var b bytes.Buffer
		_ = pl.write(&b, v.UnsafePointer(), pl.root.allocate(), Lacked{}, Full)
		f.Add(which, b.Bytes())
		f.Add(which, bytes.TrimPrefix(b.Bytes(), []byte(marker+signature)))
	})
	f.Fuzz(func(t *testing.T, which uint8, data []byte) {
		pl := plans[int(which)%len(plans)]
		initial := generator{Rand: rand.New(rand.NewPCG(uint64(which), 2))}.value(pl.root.typ)
		p := pl.root.allocate()
		if _, err := pl.read(bytes.NewReader(data), p, initial.UnsafePointer()); err == nil {
			survives(t, pl, p)
		}
	})
}

func FuzzShape(f *testing.F) {
	plans := fuzzPlans(f, func(_ uint8, pl *plan, v reflect.Value) {
		data, _ := pl.append(nil, v.UnsafePointer(), Full)
		f.Add(pl.shape().Encode(), data, "A[].B")
	})
	f.Fuzz(func(t *testing.T, encoded, data []byte, path string) {
		s, err := ParseShape(encoded)
		if err == nil && !bytes.Equal(s.Encode(), encoded) {
			t.Error("the shape is encoded differently")
		}
		other := plans[len(data)%len(plans)].shape()
		_, _, _, _, _ = s.Accepts(data), s.Has(path), s.Covers(s), s.Covers(other), other.Covers(s)
	})
}
