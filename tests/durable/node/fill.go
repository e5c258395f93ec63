//go:build linux

package node

import (
	"cmp"
	"context"
	"sync"
)

const (
	coldValueSize = 1024
	fillBatch     = 64 // pairs in a write; etcd takes 128 at most
	fillers       = 8

	// ColdSize is the key and value of each pair that Fill writes.
	ColdSize = keySize + coldValueSize
)

// Span is the cold keys from From, and before To. No Load touches them.
type Span struct{ From, To int }

// Fill makes the state large. It does so with ordinary writes, so that the log is as a real one would be.
func (n *Node) Fill(s Span, written *Tally) error {
	var tallies [fillers]Tally
	var failures [fillers]error
	var running sync.WaitGroup
	for f := range fillers {
		running.Go(func() {
			for from := s.From + f*fillBatch; from < s.To && failures[f] == nil; from += fillers * fillBatch {
				pairs := make([]Pair, min(fillBatch, s.To-from))
				for i := range pairs {
					pairs[i] = Pair{Key: key('c', from+i), Value: randomValue(coldValueSize)}
					tallies[f].Add(Tally{1, stamp(pairs[i].Value)})
				}
				failures[f] = n.store.Put(context.Background(), pairs)
			}
		})
	}
	running.Wait()
	for _, t := range tallies {
		written.Add(t)
	}
	return cmp.Or(failures[:]...)
}
