package chunks

import (
	"bytes"
	"testing"
)

func TestOnlyAFinishedChunkIsOverwritten(t *testing.T) {
	frame := func(fill byte) []byte {
		b := Frame(Size + 20)
		copy(b, bytes.Repeat([]byte{fill}, len(b)))
		return b
	}
	kept, foreign := frame(1), bytes.Repeat([]byte{1}, Size)
	Done(kept[len(kept)-100:]) // a small payload may share its frame
	Done(foreign)

	distinct := map[*byte]bool{}
	const rounds = 200
	for range rounds {
		b := frame(2)
		distinct[&b[0]] = true
		Done(b[50:])
	}
	if bytes.Contains(kept, []byte{2}) || bytes.Contains(foreign, []byte{2}) {
		t.Error("memory that was in use has been reused")
	}
	if len(distinct) > rounds/2 { // a pool may drop some
		t.Errorf("%d frames took %d buffers", rounds, len(distinct))
	}
}
