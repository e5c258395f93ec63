//go:build linux

package node

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

const (
	hotKeys   = 10_000
	keySize   = 8
	valueSize = 100

	// WriteSize is the key and value of each write of a Load.
	WriteSize = keySize + valueSize
)

// Load is clients that each make one request at a time, for a random one of the hot keys.
type Load struct {
	Clients int
	Reads   bool          // in place of writes
	Pause   time.Duration // after each answer
}

// Result is what the clients of a Load were answered.
type Result struct {
	Written   Tally
	PerSecond float64
	Worst     time.Duration
	Median    time.Duration // of a lone client only, since the samples of many would swell the heap that is measured
}

type client struct {
	requests int
	written  Tally
	worst    time.Duration
	samples  []time.Duration
	err      error
}

type runningLoad struct {
	Load
	store    Store
	keys     []string
	began    time.Time
	clients  []client
	stopping atomic.Bool
	running  sync.WaitGroup
}

// Start runs a load until Stop.
func (n *Node) Start(load Load, _ *None) error {
	l := &runningLoad{Load: load, store: n.store, clients: make([]client, load.Clients)}
	for i := range hotKeys {
		l.keys = append(l.keys, key('h', i))
	}
	n.load, l.began = l, time.Now()
	for i := range l.clients {
		l.running.Go(func() { l.clients[i] = l.run() })
	}
	return nil
}

// run makes at least one request.
func (l *runningLoad) run() (c client) {
	for ctx := context.Background(); c.err == nil && (c.requests == 0 || !l.stopping.Load()); c.requests++ {
		key, began := l.keys[rand.IntN(hotKeys)], time.Now()
		if l.Reads {
			c.err = l.store.Get(ctx, key)
		} else {
			value := randomValue(valueSize)
			c.written.Add(Tally{1, stamp(value)})
			c.err = l.store.Put(ctx, []Pair{{Key: key, Value: value}})
		}
		took := time.Since(began)
		if c.worst = max(c.worst, took); l.Clients == 1 {
			c.samples = append(c.samples, took)
		}
		time.Sleep(l.Pause)
	}
	return c
}

// Stop waits for the requests under way, and fails if any request did.
func (n *Node) Stop(_ None, r *Result) error {
	l := n.load
	if l == nil {
		return errors.New("no load has been started")
	}
	l.stopping.Store(true)
	l.running.Wait()
	seconds := time.Since(l.began).Seconds()
	for _, c := range l.clients {
		if c.err != nil {
			return fmt.Errorf("request %d of a client: %w", c.requests, c.err)
		}
		r.Written.Add(c.written)
		r.PerSecond += float64(c.requests) / seconds
		r.Worst = max(r.Worst, c.worst)
	}
	if samples := l.clients[0].samples; len(samples) > 0 {
		slices.Sort(samples)
		r.Median = samples[len(samples)/2]
	}
	return nil
}

func key(kind byte, i int) string { return fmt.Sprintf("%c%0*d", kind, keySize-1, i) }

// randomValue does not compress.
func randomValue(size int) []byte {
	value := make([]byte, 0, (size+7)&^7)
	for len(value) < size {
		value = binary.LittleEndian.AppendUint64(value, rand.Uint64())
	}
	return value[:size]
}
