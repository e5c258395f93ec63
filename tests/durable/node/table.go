//go:build linux

package node

import (
	"encoding/binary"
	"hash/crc32"
	"maps"
)

// Pair is a key and its value. The first eight bytes of a value are its stamp, a random number.
type Pair struct {
	Key   string
	Value []byte
}

func stamp(value []byte) uint64 { return binary.LittleEndian.Uint64(value) }

// Tally sums up a set of writes, in any order. Two sets with one tally are, but for a chance of one in 2⁶⁴, the same.
type Tally struct {
	Writes int64
	Stamps uint64
}

// Add counts the other's writes too.
func (t *Tally) Add(other Tally) { *t = Tally{t.Writes + other.Writes, t.Stamps + other.Stamps} }

// Table is the replicated state of the systems that let a program bring its own.
type Table struct {
	Values   map[string][]byte
	Replaced Tally // so that a write can be accounted for after the next one to its key
}

// Put keeps the values.
func (t *Table) Put(pairs []Pair) {
	if t.Values == nil {
		t.Values = map[string][]byte{}
	}
	for _, p := range pairs {
		if old, ok := t.Values[p.Key]; ok {
			t.Replaced.Add(Tally{1, stamp(old)})
		}
		t.Values[p.Key] = p.Value
	}
}

// Clone shares the values, which are only ever replaced.
func (t *Table) Clone() *Table { return &Table{maps.Clone(t.Values), t.Replaced} }

// Audit is what a Table holds.
type Audit struct {
	Applied Tally  // every write that it has taken
	Digest  uint64 // of the keys and values
}

// Audit reads every byte.
func (t *Table) Audit() Audit {
	a := Audit{Applied: t.Replaced}
	for key, value := range t.Values {
		a.Applied.Add(Tally{1, stamp(value)})
		a.Digest += uint64(crc32.Update(crc32.ChecksumIEEE([]byte(key)), crc32.IEEETable, value))
	}
	return a
}
