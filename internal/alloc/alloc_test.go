package alloc

import (
	"bytes"
	"runtime"
	"testing"
	"weak"
)

func TestUnclearedMemoryIsTheCallersAlone(t *testing.T) {
	sizes := []int{0, 1, clearBelow - 1, clearBelow, 33 << 10, 1<<20 + 1}
	var kept [][]byte
	for i, size := range sizes {
		b := Uncleared(size)
		if len(b) != size || cap(b) != size {
			t.Fatalf("asked for %d bytes, and got %d with room for %d", size, len(b), cap(b))
		}
		copy(b, bytes.Repeat([]byte{byte(i + 1)}, size))
		kept = append(kept, b)
	}
	runtime.GC()
	for _, size := range sizes {
		clear(Uncleared(size))
	}
	for i, b := range kept {
		if bytes.Count(b, []byte{byte(i + 1)}) != len(b) {
			t.Errorf("the %d bytes were overwritten", len(b))
		}
	}
}

func TestBallastIsSharedAndThenFreed(t *testing.T) {
	first := TakeBallast()
	runtime.GC()
	if TakeBallast() != first {
		t.Error("a second caller got a ballast of its own")
	}
	left := weak.Make(&first.weight[0])
	runtime.GC()
	if left.Value() != nil {
		t.Error("the ballast outlived its holders")
	}
}
