package cohort

import (
	"bufio"
	"context"
	"encoding/gob"
	"errors"
	"io"
	"slices"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/internal/tool"
)

var format = tool.Format[state]{
	Kind: "cohort", Bare: true, Versions: []tool.Codec[state]{{Write: writeGobs, Read: readGobs}},
}

// state is what a joiner needs, beside the service's own state.
type state struct {
	ready      []isis.ProcessID
	unfinished []unfinished
	cached     []*cached // oldest first
}

// Version 1 is a run of gobs: a header, the unfinished requests and the cached outcomes. The names of the exported
// fields, down to those of Request, are part of it.
type (
	header struct {
		Ready              []isis.ProcessID
		Unfinished, Cached int
	}
	unfinished struct {
		ID      requestID
		Request Request
	}
)

func (m *Member) snapshot(ctx context.Context) (io.WriterTo, error) {
	s := state{ready: slices.Clone(m.ready), cached: m.cache.oldestFirst()}
	for id, w := range m.unfinished {
		s.unfinished = append(s.unfinished, unfinished{id, w.Request})
	}
	return format.Snapshot(ctx, s, m.service.Snapshot)
}

func (m *Member) restore(ctx context.Context, r io.Reader) error {
	s, own, err := format.Read(r)
	if err != nil {
		return err
	}
	m.reset()
	m.ready = s.ready
	for _, u := range s.unfinished {
		m.add(&work{Request: u.Request, id: u.ID})
	}
	for _, e := range s.cached {
		m.cache.put(e.ID, e.Outcome)
	}
	if m.service.Restore == nil {
		return nil
	}
	return m.service.Restore(ctx, own)
}

func writeGobs(w io.Writer, s state) error {
	enc := gob.NewEncoder(w)
	err := enc.Encode(header{s.ready, len(s.unfinished), len(s.cached)})
	for i := 0; err == nil && i < len(s.unfinished); i++ {
		err = enc.Encode(s.unfinished[i])
	}
	for i := 0; err == nil && i < len(s.cached); i++ {
		err = enc.Encode(s.cached[i])
	}
	return err
}

func readGobs(r *bufio.Reader) (state, error) {
	dec := gob.NewDecoder(r) // given a ByteReader, gob takes no more than its own
	var h header
	if err := dec.Decode(&h); err != nil {
		return state{}, err
	}
	if h.Unfinished < 0 || h.Cached < 0 {
		return state{}, errors.New("a count is negative")
	}
	s, seen := state{ready: h.Ready}, idSet{}
	for range h.Unfinished {
		var u unfinished
		if err := dec.Decode(&u); err != nil {
			return state{}, err
		}
		if !seen.add(u.ID) || u.Request.Label != u.ID.Label || u.Request.Key != u.ID.Key {
			return state{}, errors.New("an unfinished request has a bad or repeated key")
		}
		s.unfinished = append(s.unfinished, u)
	}
	for range h.Cached {
		var e cached
		if err := dec.Decode(&e); err != nil {
			return state{}, err
		}
		if !seen.add(e.ID) {
			return state{}, errors.New("a cached outcome has a bad or repeated key")
		}
		s.cached = append(s.cached, &e)
	}
	return s, nil
}

type idSet map[requestID]bool

// add reports whether id is new to the set, and fits in a note.
func (s idSet) add(id requestID) bool {
	fresh := !s[id]
	s[id] = true
	return fresh && len(id.Key) <= maxKey
}
