package codec

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"reflect"
	"slices"
	"testing"
	"testing/iotest"
)

var dialects = []Dialect{Full, Common, Release}

// readByRelease checks that the release decodes data to the value sent.
func (c comparison) readByRelease(data []byte, sent reflect.Value) error {
	got := reflect.New(sent.Type().Elem())
	err := releaseDecoder.Unmarshal(data, got.Interface())
	if err == nil {
		err = c.check(sent, got)
	}
	if err != nil {
		return fmt.Errorf("the release, given %x: %w", data, err)
	}
	return nil
}

func TestArgumentsArriveEqual(t *testing.T) {
	property := func(g generator, typ reflect.Type, pl *plan) error {
		sent := g.value(typ)
		var full []byte
		for _, d := range dialects {
			c := comparison{times: fixedLike}
			if d == Release {
				c.times = sameOffset
			}
			data, err := pl.append([]byte("kept"), sent.UnsafePointer(), d)
			if d != Full && errors.Is(err, ErrUnfit) && Extended(full) {
				continue
			}
			data, kept := bytes.CutPrefix(data, []byte("kept"))
			if err != nil || !kept {
				return fmt.Errorf("dialect %d: %w", d, err)
			}
			if d == Full {
				full = data
			} else if d == Common && !bytes.Equal(data, full) || Extended(data) {
				return fmt.Errorf("dialect %d gives %x, and Full %x", d, data, full)
			}
			got, input := reflect.New(typ), slices.Clone(data)
			err = pl.decode(input, got.UnsafePointer(), new(Usage))
			clear(input)
			if err = errors.Join(err, c.check(sent, got), pl.shape().Accepts(data)); err != nil {
				return fmt.Errorf("dialect %d, %x: %w", d, data, err)
			}
			if !Extended(data) {
				err = c.readByRelease(data, sent)
			} else if releaseDecoder.Unmarshal(data, reflect.New(typ).Interface()) == nil {
				err = errors.New("the release ignores the marker")
			}
			if err != nil {
				return err
			}
			again, _ := pl.append(nil, got.UnsafePointer(), d)
			if !bytes.Equal(again, data) && (comparison{times: sameZone}).check(sent, got) == nil {
				return fmt.Errorf("dialect %d gives %x, and for the copy %x", d, data, again)
			}
		}
		return nil
	}
	forSeeds(t, wholeZoo, property)
	inZone(t, paris)
	forSeeds(t, slices.Concat(faithful, lossy), property)
}

func TestStatesArriveEqual(t *testing.T) {
	property := func(g generator, typ reflect.Type, pl *plan) error {
		sent := g.value(typ)
		initial := pick(g, sent, reflect.New(typ), g.value(typ))
		for _, d := range dialects {
			c := comparison{times: sameZone}
			if d == Release {
				c.times = sameOffset
			}
			var data, again bytes.Buffer
			err := pl.write(&data, sent.UnsafePointer(), initial.UnsafePointer(), Lacked{}, d)
			if d != Full && errors.Is(err, ErrUnfit) {
				continue
			} else if err != nil {
				return err
			}
			var r io.Reader = bytes.NewReader(data.Bytes())
			got := reflect.New(typ)
			lacked, err := pl.read(pick(g, r, iotest.OneByteReader(r)), got.UnsafePointer(), initial.UnsafePointer())
			if err = errors.Join(err, c.check(sent, got)); err != nil {
				return fmt.Errorf("dialect %d, %x: %w", d, &data, err)
			}
			if d != Full {
				err = c.readByRelease(data.Bytes(), sent)
			} else if releaseDecoder.Unmarshal(data.Bytes(), reflect.New(typ).Interface()) == nil || lacked.routes != nil {
				err = fmt.Errorf("the release ignores the marker, or the state lacks %v", lacked)
			}
			if err != nil {
				return err
			}
			_ = pl.write(&again, got.UnsafePointer(), initial.UnsafePointer(), Lacked{}, d)
			if d != Release && !bytes.Equal(again.Bytes(), data.Bytes()) {
				return fmt.Errorf("dialect %d gives %x, and for the copy %x", d, &data, &again)
			}
			want, err1 := pl.digest(sent.UnsafePointer(), 0)
			parts, err2 := pl.digest(got.UnsafePointer(), 0)
			if err1 != nil || err2 != nil || !slices.Equal(parts, want) {
				return fmt.Errorf("the digest %v (%v) became %v (%v)", want, err1, parts, err2)
			}
		}
		return nil
	}
	forSeeds(t, wholeZoo, property)
	inZone(t, paris)
	forSeeds(t, slices.Concat(faithful, lossy), property)
}

func TestDigestsTellStatesApart(t *testing.T) {
	forSeeds(t, wholeZoo, func(g generator, typ reflect.Type, pl *plan) error {
		a, b := g.value(typ), g.value(typ)
		ofA, errA := pl.digest(a.UnsafePointer(), 0)
		ofB, errB := pl.digest(b.UnsafePointer(), 0)
		differ := slices.ContainsFunc(ofA, func(p Part) bool {
			return slices.ContainsFunc(ofB, func(q Part) bool { return p.Path == q.Path && p.Sum != q.Sum })
		})
		if equal := (comparison{times: sameOffset, omittedMaps: true}).check(a, b) == nil; equal == differ {
			return fmt.Errorf("%+v and %+v have the digests %v and %v", a.Elem(), b.Elem(), ofA, ofB)
		}
		return errors.Join(errA, errB)
	})
}

func TestTheReleasesBytesMeanWhatTheyDid(t *testing.T) {
	inZone(t, paris)
	forSeeds(t, slices.Concat(faithful, lossy), func(g generator, typ reflect.Type, pl *plan) error {
		want, argument, state := reflect.New(typ), reflect.New(typ), reflect.New(typ)
		data, err := releaseEncoder.Marshal(g.value(typ).Interface())
		if err != nil || releaseDecoder.Unmarshal(data, want.Interface()) != nil {
			return nil
		}
		_, err = pl.read(bytes.NewReader(data), state.UnsafePointer(), reflect.New(typ).UnsafePointer())
		if err = errors.Join(err, pl.decode(data, argument.UnsafePointer(), nil),
			comparison{times: sameZone}.check(want, argument),
			comparison{times: sameZone, madeMaps: true}.check(want, state)); err != nil {
			return fmt.Errorf("%x: %w", data, err)
		}
		return nil
	})
}

// mutate returns another version of a type.
func (g generator) mutate(t reflect.Type) reflect.Type {
	switch k := t.Kind(); {
	case g.IntN(12) == 0:
		return pick(g, g.typ(1), reflect.PointerTo(t), pick(g, scalars...))
	case t.Name() != "":
	case k == reflect.Pointer:
		return reflect.PointerTo(g.mutate(t.Elem()))
	case k == reflect.Slice:
		return reflect.SliceOf(g.mutate(t.Elem()))
	case k == reflect.Array:
		return reflect.ArrayOf(pick(g, t.Len(), g.IntN(4)), g.mutate(t.Elem()))
	case k == reflect.Map:
		return reflect.MapOf(t.Key(), g.mutate(t.Elem()))
	case k == reflect.Struct:
		var fields []reflect.StructField
		for f := range t.Fields() {
			if !f.Anonymous {
				f.Type = g.mutate(f.Type)
			}
			if g.IntN(8) > 0 {
				fields = append(fields, f)
			}
		}
		if name := fmt.Sprint("New", g.Uint32()); g.IntN(3) == 0 {
			fields = append(fields, reflect.StructField{Name: name, Type: g.typ(1)})
		}
		g.Shuffle(len(fields), func(i, j int) { fields[i], fields[j] = fields[j], fields[i] })
		return reflect.StructOf(fields)
	}
	return t
}

func TestAcceptsAgreesWithDecode(t *testing.T) {
	accepted, refused, stricter := 0, 0, 0
	forSeeds(t, wholeZoo, func(g generator, typ reflect.Type, pl *plan) error {
		otherType := g.mutate(typ)
		other, err := planFor(otherType)
		if err != nil {
			return err
		}
		shape, err := ParseShape(other.shape().Encode())
		if err != nil {
			return err
		}
		var used Usage
		data, _ := pl.append(nil, g.value(typ).UnsafePointer(), Full)
		err = pl.decode(data, pl.root.allocate(), &used)
		verdict, outcome := shape.Accepts(data), other.decode(data, other.root.allocate(), nil)
		switch {
		case verdict == nil && outcome != nil && !bytes.Contains([]byte(outcome.Error()), []byte("unmarshaling")):
			return fmt.Errorf("%v accepts %x, but: %w", otherType, data, outcome)
		case verdict != nil && shape.Covers(pl.shape()):
			return fmt.Errorf("%v covers the type, but: %w", otherType, verdict)
		case verdict == nil:
			accepted++
		case outcome == nil:
			stricter++
		default:
			refused++
		}
		for _, path := range used.Paths() {
			if !pl.shape().Has(path) || shape.Covers(pl.shape()) && !shape.Has(path) {
				return fmt.Errorf("the path %q is missing", path)
			}
		}
		if !pl.shape().Covers(pl.shape()) {
			return errors.New("the shape does not cover itself")
		}
		return err
	})
	if t.Logf("%d accepted, %d refused, %d only by Accepts", accepted, refused, stricter); stricter > refused/2 {
		t.Error("Accepts refuses too much that Decode takes")
	}
}
