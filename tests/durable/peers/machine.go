//go:build linux && peers

package main

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"io"
	"sync"

	"github.com/lni/dragonboat/v4/statemachine"

	"github.com/isis-go/toolkit/tests/durable/node"
)

// machine is Dragonboat's concurrent state machine: it saves a clone of the table while writes go on.
type machine struct {
	mu    sync.RWMutex
	table node.Table
}

func (m *machine) Update(entries []statemachine.Entry) ([]statemachine.Entry, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	for _, e := range entries {
		m.put(e.Cmd)
	}
	return entries, nil
}

func (m *machine) put(encoded []byte) {
	for len(encoded) > 0 {
		var key, value []byte
		key, encoded = cutField(encoded)
		value, encoded = cutField(encoded)
		m.table.Put([]node.Pair{{Key: string(key), Value: bytes.Clone(value)}})
	}
}

func (m *machine) Lookup(key any) (any, error) {
	m.mu.RLock()
	defer m.mu.RUnlock()
	return m.table.Values[key.(string)], nil
}

func (m *machine) PrepareSnapshot() (any, error) {
	m.mu.RLock()
	defer m.mu.RUnlock()
	return m.table.Clone(), nil
}

func (m *machine) SaveSnapshot(t any, to io.Writer, _ statemachine.ISnapshotFileCollection, _ <-chan struct{}) error {
	w := bufio.NewWriterSize(to, 1<<20)
	for key, value := range t.(*node.Table).Values {
		if _, err := w.Write(appendPairs(w.AvailableBuffer(), node.Pair{Key: key, Value: value})); err != nil {
			return err
		}
	}
	return w.Flush()
}

func (m *machine) RecoverFromSnapshot(from io.Reader, _ []statemachine.SnapshotFile, _ <-chan struct{}) error {
	encoded, err := io.ReadAll(from)
	if err != nil {
		return err
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	m.table = node.Table{}
	m.put(encoded)
	return nil
}

func (m *machine) Close() error { return nil }

func appendPairs(b []byte, pairs ...node.Pair) []byte {
	for _, p := range pairs {
		b = append(binary.AppendUvarint(b, uint64(len(p.Key))), p.Key...)
		b = append(binary.AppendUvarint(b, uint64(len(p.Value))), p.Value...)
	}
	return b
}

// cutField trusts its input, which Dragonboat has checksummed.
func cutField(b []byte) (field, rest []byte) {
	size, n := binary.Uvarint(b)
	return b[n:][:size], b[n:][size:]
}
