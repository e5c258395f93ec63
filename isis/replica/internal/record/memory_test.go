package record

import (
	"bytes"
	"io"
	"runtime"
	"strconv"
	"testing"
)

type account struct {
	Name    string         `cbor:"1,keyasint"`
	Balance int64          `cbor:"2,keyasint,omitempty"`
	History []int32        `cbor:"3,keyasint,omitempty"`
	Limits  map[string]int `cbor:"4,keyasint,omitempty"`
}

type large struct {
	Values   map[string][]byte
	Branches map[int][]*account
	Counts   map[int]int
	Points   []struct{ X, Y int }
	Blob     []byte
}

// states makes states that take roughly size bytes in memory.
var states = map[string]func(size int) large{
	"values": func(size int) large {
		m := map[string][]byte{}
		for i := range size / 1100 {
			m[strconv.Itoa(i)] = make([]byte, 1024)
		}
		return large{Values: m}
	},
	"nested": func(size int) large {
		m := map[int][]*account{}
		for i := range size / 200 {
			a := &account{Name: strconv.Itoa(i), Balance: int64(i), History: make([]int32, 16)}
			if i%4 == 0 {
				a.Limits = map[string]int{"day": i}
			}
			m[i/5000] = append(m[i/5000], a)
		}
		return large{Branches: m}
	},
	"counts": func(size int) large {
		m := map[int]int{}
		for i := range size / 32 {
			m[i] = i
		}
		return large{Counts: m}
	},
	"points": func(size int) large { return large{Points: make([]struct{ X, Y int }, size/16)} },
	"blob":   func(size int) large { return large{Blob: make([]byte, size)} },
}

func live() int {
	var stats runtime.MemStats
	runtime.GC()
	runtime.GC() // the second empties the library's pools
	runtime.ReadMemStats(&stats)
	return int(stats.HeapAlloc)
}

// All that Read allocates bounds its peak, whenever the collector runs.
func TestStreamsMakeLittleGarbage(t *testing.T) {
	for name, build := range states {
		in, out := build(8<<20), large{}
		data := encoded(t, in)
		var writeErr, readErr error
		writing := allocated(func() { writeErr = Write(io.Discard, &in) })
		before := live()
		reading := allocated(func() { readErr = Read(bytes.NewReader(data), &out) })
		size := live() - before
		t.Logf("%s: %d bytes; Write allocates %d, Read %d", name, size, writing, reading)
		if writeErr != nil || readErr != nil || writing > size/4 || reading > size*5/4 {
			t.Errorf("%s: too much garbage, or an error: %v, %v", name, writeErr, readErr)
		}
		runtime.KeepAlive([]any{&in, &out, data})
	}
}

func BenchmarkState(b *testing.B) {
	for name, build := range states {
		in := build(32 << 20)
		data := encoded(b, in)
		run := func(call string, f func() error) {
			b.Run(name+"/"+call, func(b *testing.B) {
				b.ReportAllocs()
				b.SetBytes(int64(len(data)))
				for b.Loop() {
					if err := f(); err != nil {
						b.Fatal(err)
					}
				}
			})
		}
		run("Encode", func() error { _, err := Encode(&in); return err })
		run("Write", func() error { return Write(io.Discard, &in) })
		run("Decode", func() error { return Decode(data, new(large)) })
		run("Read", func() error { return Read(bytes.NewReader(data), new(large)) })
	}
}

func BenchmarkAppend(b *testing.B) {
	b.ReportAllocs()
	op, room := account{Name: "a", Balance: 1}, make([]byte, 0, 64)
	for b.Loop() {
		if _, err := Append(room, &op); err != nil {
			b.Fatal(err)
		}
	}
}
