//go:build linux

package main

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"hash"
	"hash/fnv"
	"io"
	"sync"
	"time"

	"github.com/isis-go/toolkit/internal/pulse"
	"github.com/isis-go/toolkit/isis"
)

// Group has one kind and size of cast, so that all its casts have one order. Each is an ABCAST, unless it is sequenced.
type Group struct {
	Name      string
	Size      int
	Label     string
	Sequenced bool
}

// member is a process that is in one group. A body begins with its number among its sender's casts.
type member struct {
	group     Group
	process   *isis.Process
	delivered pulse.Pulse // one of its own casts

	mu     sync.Mutex
	next   map[isis.ProcessID]uint64
	order  hash.Hash64
	hashes []uint64 // of the order, after each number of deliveries
	wrong  error    // about the first delivery that was
	sent   []time.Time
	took   []time.Duration // by those of sent that it has delivered
	load   *runningLoad
}

func join(site *isis.Site, g Group) (*member, error) {
	p, err := site.Attach(g.Name)
	if err != nil {
		return nil, err
	}
	m := &member{group: g, process: p, next: map[isis.ProcessID]uint64{}, order: fnv.New64a(), hashes: []uint64{0}}
	_, err = p.Join(context.Background(), g.Name, isis.Handler{Message: m.deliver})
	return m, err
}

func (m *member) deliver(_ context.Context, msg *isis.Message) {
	now := time.Now()
	m.mu.Lock()
	defer m.mu.Unlock()
	want := m.next[msg.From]
	if m.wrong == nil && (len(msg.Body) != m.group.Size || binary.BigEndian.Uint64(msg.Body) != want) {
		m.wrong = fmt.Errorf("cast %d of %v was due, and %d bytes came: %.8x", want, msg.From, len(msg.Body), msg.Body)
	}
	if m.wrong != nil {
		return
	}
	m.next[msg.From]++
	_, _ = io.WriteString(m.order, msg.From.Site()) // enough, since each sender's casts are in order
	m.hashes = append(m.hashes, m.order.Sum64())
	if msg.From == m.process.ID() {
		m.took = append(m.took, now.Sub(m.sent[want]))
		m.delivered.Fire()
	}
}

// Tally is what a member has done so far.
type Tally struct {
	Sent, Delivered int
	Ended           string // why its process did, if it has
}

// Tally fails if the member was given a cast out of its sender's order, or of the wrong size.
func (s *Site) Tally(group string, t *Tally) error {
	return s.withMember(group, func(m *member) error {
		if err := m.process.Err(); err != nil {
			t.Ended = err.Error()
		}
		m.mu.Lock()
		defer m.mu.Unlock()
		t.Sent, t.Delivered = len(m.sent), len(m.hashes)-1
		return m.wrong
	})
}

// Prefix is the first deliveries of a member.
type Prefix struct {
	Group  string
	Length int
}

// Hash sums up the order of a prefix.
func (s *Site) Hash(p Prefix, sum *uint64) error {
	return s.withMember(p.Group, func(m *member) error {
		m.mu.Lock()
		defer m.mu.Unlock()
		if p.Length >= len(m.hashes) {
			return errors.New("another member delivered more than this one")
		}
		*sum = m.hashes[p.Length]
		return nil
	})
}

// Received counts the bytes that a member has been given.
func (s *Site) Received(group string, r *Reading) error {
	return s.withMember(group, func(m *member) error {
		m.mu.Lock()
		defer m.mu.Unlock()
		*r = Reading{int64(len(m.hashes)-1) * int64(m.group.Size), time.Now()}
		return nil
	})
}
