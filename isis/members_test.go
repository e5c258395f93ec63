package isis

import (
	"runtime"
	"slices"
	"testing"
	"weak"

	"github.com/isis-go/toolkit/internal/ids"
)

func TestLargeViewIsConvertedOnceAndThenForgotten(t *testing.T) {
	list := make([]ids.ProcessID, 2*shareFrom)
	for i := range list {
		list[i].Number = ids.ProcessNumber(i + 1)
	}
	first, again := publicMembers(list), publicMembers(list)
	if &first[0] != &again[0] || !slices.Equal(first, publicIDs(list)) {
		t.Errorf("got %v, and then another %v", first, again)
	}
	if part := publicMembers(list[:shareFrom]); !slices.Equal(part, first[:shareFrom]) {
		t.Errorf("the first half is %v", part)
	}
	for kept := weak.Make(&first[0]); kept.Value() != nil; {
		runtime.GC() // a leak ends in the test's timeout
	}
}
