package memdisk

import (
	"math/rand/v2"
	"slices"
)

// sector is smaller than a real one, so that short writes tear too.
const sector = 32

// inode is a file as the cache shows it and as the disk has it.
type inode struct {
	data, synced []byte
	dirty        []span // what the next sync will write
	kept         int    // how much of synced has not been truncated away since
}

type span struct{ from, to int }

func resize(b []byte, size int) []byte { return append(b, make([]byte, max(0, size-len(b)))...)[:size] }

func (f *inode) reset(data []byte) {
	*f = inode{data: data, synced: slices.Clone(data), kept: len(data)}
}

func (f *inode) write(b []byte, offset int) {
	f.data = resize(f.data, max(len(f.data), offset+len(b)))
	copy(f.data[offset:], b)
	if s := (span{offset, offset + len(b)}); len(f.dirty) == 0 || f.dirty[len(f.dirty)-1] != s {
		f.dirty = append(f.dirty, s)
	}
}

func (f *inode) truncate(size int) { f.data, f.kept = resize(f.data, size), min(f.kept, size) }

func (f *inode) sync() {
	f.synced = resize(f.synced[:f.kept], len(f.data))
	for _, s := range f.dirty {
		if to := min(s.to, len(f.data)); s.from < to {
			copy(f.synced[s.from:], f.data[s.from:to])
		}
	}
	f.dirty, f.kept = f.dirty[:0], len(f.data)
}

// tear leaves what a power cut might: any size between the old and the new, and some of the dirty sectors.
func (f *inode) tear(rng *rand.Rand) {
	size, left := len(f.data), f.synced
	if rng.IntN(2) == 0 {
		short, long := min(size, len(left)), max(size, len(left))
		size = short + rng.IntN(long-short+1)
	} else {
		left = left[:f.kept]
	}
	left = resize(left, size)
	size = min(size, len(f.data))
	seen := make([]bool, size/sector+1)
	for _, s := range f.dirty {
		for at := s.from / sector * sector; at < min(s.to, size); at += sector {
			if !seen[at/sector] && rng.IntN(4) > 0 {
				copy(left[at:], f.data[at:min(at+sector, size)])
			}
			seen[at/sector] = true
		}
	}
	f.reset(left)
}
