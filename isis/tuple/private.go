package tuple

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"sync"

	"github.com/isis-go/toolkit/internal/waitlist"
)

// Private is a set of spaces in this process's memory alone. Statements that use only these send nothing. The zero
// value is ready, is safe for concurrent use, and must not be copied.
//
// While a statement that uses a shared space also reads a private one, other statements that read that one wait for
// it, even if they have an [Always] branch. What such a statement does to private spaces happens just before [Do]
// returns, and not at all after an error.
type Private struct {
	mu      sync.Mutex
	store   store
	lent    map[string]bool // the spaces whose tuples are away with a statement; tuples may only be added to them
	waiting waitlist.List[*waiter]
}

type waiter struct {
	reads []string
	try   func() bool // changes nothing if it returns false
	done  chan struct{}
}

// Space returns the private space with this name, of 1 to 255 bytes. Every space exists, and starts empty.
func (v *Private) Space(name string) Space { return Space{name: name, private: v} }

func (v *Private) run(ctx context.Context, p *plan) (outcome, error) {
	x := execution{private: &v.store}
	var refusal error
	err := v.await(ctx, p, func() (ran bool) {
		ran, refusal = v.attempt(&x, p)
		return ran
	})
	return x.outcome, cmp.Or(err, refusal)
}

// attempt runs a statement on private spaces alone, if one of its branches can run.
func (v *Private) attempt(x *execution, p *plan) (ran bool, refusal error) {
	branch := x.choose(p.statement)
	if branch < 0 {
		return false, nil
	}
	refusal = x.run(p.statement, branch)
	v.noteAdded(x.outcome)
	return true, refusal
}

// runWithShared lends the statement the private tuples that it might match, and then repeats what it did to them.
func (v *Private) runWithShared(ctx context.Context, p *plan) (outcome, error) {
	var entries []*entry
	var loans []loan
	err := v.await(ctx, p, func() bool {
		entries, loans = v.lend(p)
		return true
	})
	if err != nil {
		return outcome{}, err
	}
	o, err := p.shared.run(ctx, p, loans)

	v.mu.Lock()
	defer v.mu.Unlock()
	for _, c := range o.changes {
		switch {
		case !c.Private:
		case c.added: // past the limit on size if need be: it is too late to refuse
			entries = append(entries, v.store.add(c.Name, c.entry.record))
		default:
			v.store.unlink(c.Name, entries[c.entry.age-1])
		}
	}
	v.noteAdded(o)
	for _, space := range p.reads {
		delete(v.lent, space)
		v.waiting.Wake(waitlist.Key{onReturn, space})
	}
	v.serveReady()
	return o, err
}

func (v *Private) lend(p *plan) ([]*entry, []loan) {
	if v.lent == nil {
		v.lent = map[string]bool{}
	}
	spaceOf := map[*entry]string{}
	for _, c := range p.statement {
		for _, s := range c.Steps {
			if s.Space.Private && s.Verb != verbOut {
				v.lent[s.Space.Name] = true
				for e := range v.store.bags[s.Space.Name].matches(s.Pattern) { // what is bound later matches anything here
					spaceOf[e] = s.Space.Name
				}
			}
		}
	}
	entries := slices.SortedFunc(maps.Keys(spaceOf), func(a, b *entry) int { return cmp.Compare(a.age, b.age) })
	loans := make([]loan, len(entries))
	for i, e := range entries {
		loans[i] = loan{spaceOf[e], e.record}
	}
	return entries, loans
}

// await returns nil once try has succeeded, and an error if it never will. It calls try under the lock, and only while
// none of the spaces that p reads is lent.
func (v *Private) await(ctx context.Context, p *plan, try func() bool) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	w := &waiter{reads: p.reads, try: try}
	v.mu.Lock()
	defer v.mu.Unlock()
	if v.serve(w) {
		v.serveReady()
		return nil
	}
	if v.waiting.Len() >= maxWaiters {
		return fmt.Errorf("%w: %d statements are waiting already", ErrFull, maxWaiters)
	}
	w.done = make(chan struct{})
	place := v.waiting.Add(w, p.privateKeys())
	v.mu.Unlock()
	select {
	case <-w.done:
	case <-ctx.Done():
	}
	v.mu.Lock()
	if v.waiting.Remove(place) {
		return ctx.Err()
	}
	return nil
}

func (v *Private) serve(w *waiter) bool {
	return !slices.ContainsFunc(w.reads, func(space string) bool { return v.lent[space] }) && w.try()
}

// noteAdded wakes the statements that wait for the tuples which another has added.
func (v *Private) noteAdded(o outcome) {
	if v.waiting.Len() == 0 {
		return
	}
	for _, key := range o.addedKeys(true) {
		v.waiting.Wake(slices.Insert(key, 0, onTuple))
	}
}

// serveReady serves the oldest statement that can run, until there is none. Each may open the guard of an older one.
func (v *Private) serveReady() {
	for w := v.waiting.Next(v.serve); w != nil; w = v.waiting.Next(v.serve) {
		close(w.Value.done)
	}
}
