package tuple

import (
	"slices"

	"github.com/isis-go/toolkit/internal/waitlist"
	"github.com/isis-go/toolkit/isis"
)

// A waiting statement is tried again only when a tuple appears that one of its guards matches. Guards and tuples find
// each other by keys, which hold the space, the number and kinds of the fields, and then each field as a record has it.
// That is never empty, since it starts with its length, so the empty part can stand for a field that matches any value.

// guardKeys has a key for each guard of a statement that may wait.
func (st statement) guardKeys(self isis.ProcessID) []waitlist.Key {
	x := execution{self: self}
	keys := make([]waitlist.Key, len(st))
	for i, c := range st {
		p, _ := x.resolve(c.Steps[0].Pattern) // a guard has no Plus
		kinds, _ := p.appendKey(nil, 0)
		keys[i] = append(make(waitlist.Key, 0, 2+len(p)), c.Steps[0].Space.Name, string(kinds))
		for _, t := range p {
			var part []byte
			if t.Role == roleValue {
				part = appendValue(nil, t.Value)
			}
			keys[i] = append(keys[i], string(part))
		}
	}
	return keys
}

func (r record) key(space string) waitlist.Key {
	key := append(make(waitlist.Key, 0, 2+r.arity()), space, string(r[:1+r.arity()]))
	for rest := r.values(); rest != ""; {
		_, after, _ := cutValue(rest)
		key, rest = append(key, rest[:len(rest)-len(after)]), after
	}
	return key
}

// addedKeys has a key for each tuple that a statement added to private spaces, or else to shared ones.
func (o outcome) addedKeys(private bool) (keys []waitlist.Key) {
	for _, c := range o.changes {
		if c.added && c.Private == private {
			keys = append(keys, c.entry.record.key(c.Name))
		}
	}
	return keys
}

// privateKeys are those of a statement that waits in a Private. It needs the spaces that it reads to be free of loans,
// and if it has only guarded branches and uses no shared space, a match too.
func (p *plan) privateKeys() []waitlist.Key {
	var reads []byte
	for _, space := range p.reads {
		reads = appendValue(reads, value(space))
	}
	guards := []waitlist.Key{nil}
	if p.shared == nil && p.mayWait() {
		guards = p.guardKeys(isis.ProcessID{})
	}
	var keys []waitlist.Key
	for _, guard := range guards {
		// Statements with one guard that read different spaces do not wait for the same thing, so they share no key.
		condition := append(guard, string(reads))
		if guard != nil {
			keys = append(keys, slices.Concat(waitlist.Key{onTuple}, condition))
		}
		for _, space := range p.reads {
			keys = append(keys, slices.Concat(waitlist.Key{onReturn, space}, condition))
		}
	}
	return keys
}

// In a Private, a key starts with the event that wakes it: a tuple is added, or a space comes back from a loan.
const (
	onTuple  = "tuple"
	onReturn = "return"
)
