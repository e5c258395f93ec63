package main

import (
	"bytes"
	"context"
	"encoding/json"
	"io"
	"slices"
	"strings"
	"sync"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/conversation"
)

// state is what the participants keep alike. It includes how far each has come in the script, so that one which was
// excluded goes on from the right step.
type state struct {
	Items []string
	Taken []string       // what each take removed
	Steps map[string]int // executed so far, by site

	Assembled bool // all three have joined
	Bereaved  bool // and c has failed since
}

// set is one copy of the state.
type set struct {
	mu      sync.Mutex
	state   state
	changed chan struct{} // has room for one signal, to the one caller of await
}

func newSet() *set {
	return &set{state: state{Steps: map[string]int{}}, changed: make(chan struct{}, 1)}
}

func (s *set) handler() conversation.Handler {
	return conversation.Handler{Execute: s.execute, View: s.view, Snapshot: s.snapshot, Restore: s.restore}
}

func (s *set) update(edit func(*state)) {
	s.mu.Lock()
	defer s.mu.Unlock()
	edit(&s.state)
	select {
	case s.changed <- struct{}{}:
	default:
	}
}

// await returns once met, which may read the state, reports true.
func (s *set) await(ctx context.Context, met func(*state) bool) error {
	for {
		s.mu.Lock()
		ok := met(&s.state)
		s.mu.Unlock()
		if ok {
			return nil
		}
		select {
		case <-s.changed:
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
}

func (s *set) execute(_ context.Context, m *conversation.Message) {
	s.update(func(s *state) {
		s.Steps[m.From.Site()]++
		if item, ok := strings.CutPrefix(string(m.Body), "+"); ok {
			s.Items = append(s.Items, item)
			return
		}
		slices.Sort(s.Items)
		s.Taken, s.Items = append(s.Taken, "{"+strings.Join(s.Items, " ")+"}"), nil
	})
}

func (s *set) view(_ context.Context, v isis.View) {
	s.update(func(s *state) {
		s.Assembled = s.Assembled || len(v.Members) == len(names)
		s.Bereaved = s.Bereaved || slices.ContainsFunc(v.Failed, func(p isis.ProcessID) bool { return p.Site() == "c" })
	})
}

func (s *set) snapshot(context.Context) (io.WriterTo, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	encoded, err := json.Marshal(s.state)
	return bytes.NewReader(encoded), err
}

func (s *set) restore(_ context.Context, r io.Reader) error {
	var restored state
	err := json.NewDecoder(r).Decode(&restored)
	s.update(func(s *state) { *s = restored })
	return err
}
