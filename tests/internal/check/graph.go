package check

import "slices"

// edge says that one node comes before another.
type edge struct {
	from, to int
	by       *process // in whose log
	missed   bool     // it never delivered the second
}

type graph []edge

// sort returns the nodes in an order that every edge follows, or else a cycle.
func (g graph) sort(nodes int) (order []int, cycle []edge) {
	// The edges that leave each node are a linked list. Links count from 1.
	head, next, waits := make([]int32, nodes), make([]int32, len(g)), make([]int32, nodes)
	for i, e := range g {
		next[i], head[e.from] = head[e.from], int32(i+1)
		waits[e.to]++
	}
	order = make([]int, 0, nodes)
	for node, n := range waits {
		if n == 0 {
			order = append(order, node)
		}
	}
	for i := 0; i < len(order); i++ {
		for link := head[order[i]]; link != 0; link = next[link-1] {
			to := g[link-1].to
			if waits[to]--; waits[to] == 0 {
				order = append(order, to)
			}
		}
	}
	if len(order) == nodes {
		return order, nil
	}
	return nil, g.findCycle(waits)
}

// findCycle walks backwards among the nodes that still wait. Each waits for another of them, so the walk comes round.
func (g graph) findCycle(waits []int32) []edge {
	into := map[int]edge{}
	node := 0
	for _, e := range g {
		if waits[e.from] > 0 && waits[e.to] > 0 {
			into[e.to], node = e, e.to
		}
	}
	var path []edge
	passed := map[int]int{}
	for {
		if at, again := passed[node]; again {
			slices.Reverse(path[at:])
			return path[at:]
		}
		passed[node] = len(path)
		path = append(path, into[node])
		node = into[node].from
	}
}
