package cohort

import (
	"cmp"
	"container/list"
	"maps"
	"slices"
)

// cache holds the outcomes of finished requests.
//
// Members must agree on whether a request is new, yet they see different labels in different orders. So none evicts
// on its own: the oldest member casts a note on the request's label, and all forget when that is delivered.
type cache struct {
	entries        map[requestID]*cached
	named, unnamed *shelf
	puts           uint64
}

// shelf is the entries, oldest first, that this member has not asked the group to forget.
type shelf struct {
	list.List
	bytes int64
}

// cached has exported fields for state transfer.
type cached struct {
	ID      requestID
	Outcome []byte

	age   uint64
	place *list.Element
}

func (e *cached) size() int64 { return int64(256 + len(e.ID.Label) + len(e.ID.Key) + len(e.Outcome)) }

func newCache() cache {
	return cache{entries: map[requestID]*cached{}, named: &shelf{}, unnamed: &shelf{}}
}

func (c *cache) shelfOf(id requestID) *shelf {
	if id.Unnamed {
		return c.unnamed
	}
	return c.named
}

func (c *cache) put(id requestID, outcome []byte) *cached {
	c.puts++
	e, s := &cached{ID: id, Outcome: outcome, age: c.puts}, c.shelfOf(id)
	c.entries[id], e.place = e, s.PushBack(e)
	s.bytes += e.size()
	return e
}

func (c *cache) forget(id requestID) {
	if e := c.entries[id]; e != nil {
		c.shelfOf(id).remove(e)
		delete(c.entries, id)
	}
}

func (s *shelf) remove(e *cached) {
	if e.place != nil {
		s.Remove(e.place)
		s.bytes -= e.size()
		e.place = nil
	}
}

// trim asks the group to forget what exceeds the limit, but never the newest entry. If asking fails, the next trim
// goes on from there.
func (c *cache) trim(limit int64, ask func(requestID) error) {
	for _, s := range []*shelf{c.named, c.unnamed} {
		for s.bytes > limit && s.Len() > 1 {
			e := s.Front().Value.(*cached)
			if ask(e.ID) != nil {
				return
			}
			s.remove(e)
		}
	}
}

func (c *cache) oldestFirst() []*cached {
	return slices.SortedFunc(maps.Values(c.entries), func(a, b *cached) int { return cmp.Compare(a.age, b.age) })
}
