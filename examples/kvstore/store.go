// Package kvstore is the replicated key-value store that docs/tutorial.md builds.
package kvstore

import (
	"bytes"
	"context"
	"encoding/gob"
	"io"
	"sync"

	"github.com/isis-go/toolkit/isis"
)

const group = "kv"

// Store is one copy of the map.
type Store struct {
	proc *isis.Process

	mu   sync.RWMutex
	data map[string]string
}

// Open joins the other copies, and returns once this one has their state.
func Open(ctx context.Context, proc *isis.Process) (*Store, error) {
	s := &Store{proc: proc, data: map[string]string{}}
	_, err := proc.Join(ctx, group, isis.Handler{Message: s.apply, Snapshot: s.snapshot, Restore: s.restore})
	if err != nil {
		return nil, err
	}
	return s, nil
}

// Put returns once every copy has the value.
func (s *Store) Put(ctx context.Context, key, value string) error {
	_, err := s.proc.Call(ctx, isis.ABCAST, isis.To(group), []byte(value), isis.All, isis.Label(key))
	return err
}

func (s *Store) apply(_ context.Context, m *isis.Message) {
	s.mu.Lock()
	s.data[m.Label] = string(m.Body)
	s.mu.Unlock()
	if m.Reply(nil) != nil {
		_ = m.Decline() // a caller waits for one or the other, and a refusal always has room
	}
}

// Get reads this copy.
func (s *Store) Get(key string) (value string, ok bool) {
	s.mu.RLock()
	defer s.mu.RUnlock()
	value, ok = s.data[key]
	return value, ok
}

func (s *Store) snapshot(context.Context) (io.WriterTo, error) {
	s.mu.RLock()
	defer s.mu.RUnlock()
	state := new(bytes.Buffer)
	return state, gob.NewEncoder(state).Encode(s.data)
}

func (s *Store) restore(_ context.Context, r io.Reader) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	clear(s.data)
	return gob.NewDecoder(r).Decode(&s.data)
}

// Run calls use with a copy, and again with a fresh one each time that the process ends under it.
func Run(ctx context.Context, host isis.Host, use func(context.Context, *Store) error) error {
	return host.Run(ctx, "kv", func(ctx context.Context, proc *isis.Process) error {
		s, err := Open(ctx, proc)
		if err != nil {
			return err
		}
		return use(ctx, s)
	})
}
