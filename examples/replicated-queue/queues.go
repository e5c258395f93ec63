package main

import (
	"cmp"
	"hash/crc32"
	"maps"
	"slices"
)

const (
	maxItem      = 1 << 20
	maxQueue     = 64 << 20 // bytes in one queue
	maxTotal     = 1 << 30  // bytes in all queues; without --data-dir, as counted by the replica that the client asks
	itemOverhead = 64       // so that empty items count too
)

// verb is what a request does. The values are sent between replicas and stored on disk.
type verb byte

const (
	enqueue verb = 'E'
	refuse  verb = 'R' // an enqueue past maxTotal; the group still sees it, since its key may have an answer already
	dequeue verb = 'D'
	length  verb = 'L'
)

// request is one operation on one queue.
type request struct {
	Queue string
	Key   string // the verb and the client's Idempotency-Key, or empty
	Verb  verb
	Item  []byte
}

// answer is what became of a request.
type answer struct {
	Outcome outcome
	Item    []byte
	// Length is the queue's, if it was counted. For an enqueue it is the item's checksum, or 0 if that is unknown.
	// The checksum has no field of its own because a replica of an earlier version stops at a field that it does not
	// know, while it keeps this one and passes it on.
	Length int
}

// isForAnotherItem reports whether this is the remembered answer to an enqueue with the same key and another item.
func (a answer) isForAnotherItem(item []byte) bool {
	return (a.Outcome == added || a.Outcome == full) && a.Length != 0 && a.Length != checksum(item)
}

// checksum is never 0, and fits an int on every platform. It is stored, so it can never change.
func checksum(item []byte) int { return cmp.Or(int(int32(crc32.ChecksumIEEE(item))), 1) }

type outcome byte

const (
	added   outcome = 'A'
	full    outcome = 'F'
	taken   outcome = 'T'
	empty   outcome = 'N'
	counted outcome = 'C'
)

// queues is the state of the service: ordinary code, which knows nothing of replication.
type queues struct {
	Named map[string]queue
	Bytes int
}

type queue struct {
	Items [][]byte
	Bytes int
}

// apply depends on the named queue alone, so different queues need no common order.
func (s *queues) apply(r request) answer {
	q := s.Named[r.Queue]
	switch size := len(r.Item) + itemOverhead; {
	case r.Verb == enqueue && q.Bytes+size <= maxQueue:
		s.store(r.Queue, append(q.Items, slices.Clone(r.Item)), size)
		return answer{Outcome: added, Length: checksum(r.Item)}
	case r.Verb == refuse && len(r.Item) == 0: // earlier versions leave the item out
		return answer{Outcome: full}
	case r.Verb == enqueue, r.Verb == refuse:
		return answer{Outcome: full, Length: checksum(r.Item)}
	case r.Verb == dequeue && len(q.Items) == 0:
		return answer{Outcome: empty}
	case r.Verb == dequeue:
		head := q.Items[0]
		q.Items[0] = nil
		s.store(r.Queue, q.Items[1:], -len(head)-itemOverhead)
		return answer{Outcome: taken, Item: head}
	}
	return answer{Outcome: counted, Length: len(q.Items)}
}

func (s *queues) store(name string, items [][]byte, growth int) {
	if s.Named == nil {
		s.Named = map[string]queue{}
	}
	s.Bytes += growth
	s.Named[name] = queue{items, s.Named[name].Bytes + growth}
	if len(items) == 0 {
		delete(s.Named, name)
	}
}

// clone shares the items, which never change.
func (s *queues) clone() *queues {
	c := &queues{Named: maps.Clone(s.Named), Bytes: s.Bytes}
	for name, q := range s.Named {
		c.Named[name] = queue{slices.Clone(q.Items), q.Bytes}
	}
	return c
}
