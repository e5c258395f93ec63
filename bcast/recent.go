package bcast

import "slices"

// recent is a set that forgets its oldest member to stay within a limit.
type recent[T comparable] struct {
	order   []T // oldest first
	members map[T]bool
}

func (r *recent[T]) has(item T) bool { return r.members[item] }

func (r *recent[T]) add(item T, limit int) {
	if r.members[item] {
		return
	}
	if r.members == nil {
		r.members = map[T]bool{}
	}
	r.members[item] = true
	if r.order = append(r.order, item); len(r.order) > limit {
		delete(r.members, shift(&r.order))
	}
}

func (r *recent[T]) removeIf(unwanted func(T) bool) {
	r.order = slices.DeleteFunc(r.order, func(item T) bool {
		if !unwanted(item) {
			return false
		}
		delete(r.members, item)
		return true
	})
}
