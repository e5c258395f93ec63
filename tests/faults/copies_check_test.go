//go:build faults

package faults

import (
	"fmt"
	"sync"
	"testing"
)

// What is known of a write that has no place in the history. One that has is known by its place, counted from 1.
const (
	unplaced = 0
	refused  = -1
)

// witness keeps the one history that all answers must tell, and checks each as it comes. An answer costs only what is
// new in it, and a write takes some 20 bytes.
type witness struct {
	mu      sync.Mutex
	places  []int    // by ID
	ids     []int    // the history, as far as any answer has shown it
	digests []uint32 // of the history up to and including each write
}

// known is the length of the history so far. No request that begins later may see less.
func (w *witness) known() int {
	w.mu.Lock()
	defer w.mu.Unlock()
	return len(w.ids)
}

func (w *witness) newWrite() Write {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.places = append(w.places, unplaced)
	return Write{ID: len(w.places) - 1, Known: len(w.ids)}
}

func (w *witness) wrote(write Write, o Outcome) error {
	w.mu.Lock()
	defer w.mu.Unlock()
	switch ids := o.Tail.IDs; {
	case o.Refused && w.places[write.ID] != unplaced:
		return fmt.Errorf("write %d took effect, and was refused: %s", write.ID, o.Error)
	case o.Refused:
		w.places[write.ID] = refused
		return nil
	case o.Error != "":
		return nil
	case len(ids) == 0 || ids[len(ids)-1] != write.ID:
		return fmt.Errorf("write %d got another's answer: %+v", write.ID, o.Tail)
	}
	return w.check(o.Tail, write.Known+1)
}

func (w *witness) read(known int, o Outcome) error {
	if o.Error != "" {
		return nil
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.check(o.Tail, known)
}

func (w *witness) check(t Tail, atLeast int) error {
	if t.length() < atLeast {
		return fmt.Errorf("the history has gone back to %d writes, where it must have %d", t.length(), atLeast)
	}
	if t.Forgotten > len(w.ids) {
		return fmt.Errorf("%d writes are forgotten, of %d that were known", t.Forgotten, len(w.ids))
	}
	for i, id := range t.IDs {
		switch at := t.Forgotten + i; {
		case at < len(w.ids) && w.ids[at] != id:
			return fmt.Errorf("place %d had write %d, and now has %d", at+1, w.ids[at], id)
		case at < len(w.ids):
		case id < 0 || id >= len(w.places):
			return fmt.Errorf("place %d has write %d, which was never sent", at+1, id)
		case w.places[id] == refused:
			return fmt.Errorf("place %d has write %d, which was refused", at+1, id)
		case w.places[id] != unplaced:
			return fmt.Errorf("write %d is at both %d and %d", id, w.places[id], at+1)
		default:
			w.place(id)
		}
	}
	if t.Digest != w.digest(t.length()) {
		return fmt.Errorf("after %d writes, the state is not the one that the history gives", t.length())
	}
	return nil
}

func (w *witness) place(id int) {
	var displaced []byte
	if len(w.ids) >= paddings {
		displaced = padding(w.ids[len(w.ids)-paddings])
	}
	w.digests = append(w.digests, extendDigest(w.digest(len(w.ids)), id, displaced))
	w.ids = append(w.ids, id)
	w.places[id] = len(w.ids)
}

func (w *witness) digest(length int) uint32 {
	if length == 0 {
		return 0
	}
	return w.digests[length-1]
}

func TestWitnessCatchesWrongHistories(t *testing.T) {
	history := func(ids ...int) (o Outcome) {
		for _, id := range ids {
			o.Tail = Tail{0, append(o.Tail.IDs, id), extendDigest(o.Tail.Digest, id, nil)}
		}
		return o
	}
	for name, o := range map[string]Outcome{
		"right": history(0, 1, 2), "lost": history(0), "replaced": history(0, 2), "moved": history(1, 0),
		"twice": history(0, 1, 0), "refused": history(0, 1, 3), "invented": history(0, 1, 4),
		"other past": {Tail: Tail{Forgotten: 2, Digest: history(1, 0).Tail.Digest}},
	} {
		var w witness
		for _, o := range []Outcome{history(0), history(0, 1), {Error: "unknown"}, {Error: "no", Refused: true}} {
			if err := w.wrote(w.newWrite(), o); err != nil {
				t.Fatal(err)
			}
		}
		if err := w.read(w.known(), o); (err == nil) != (name == "right") {
			t.Errorf("%s gave %v", name, err)
		}
	}
}
