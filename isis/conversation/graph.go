package conversation

import (
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/isis-go/toolkit/isis"
)

// Graph is the context graph at one moment, without what had been pruned. It never changes.
type Graph struct {
	messages []*Message             // as received
	heard    map[isis.ProcessID]cut // what each participant was known to have received
}

// Messages lists the nodes, each after all that precede it.
func (g *Graph) Messages() []*Message { return slices.Clone(g.messages) }

// Leaves lists the messages that precede no other: the context of the next one sent.
func (g *Graph) Leaves() []*Message { return g.latest(func(*Message) bool { return true }) }

// Previous lists the immediate predecessors of m.
func (g *Graph) Previous(m *Message) []*Message {
	return g.latest(func(p *Message) bool { return p.Precedes(m) })
}

// Next lists the immediate successors of m.
func (g *Graph) Next(m *Message) (next []*Message) {
	for _, n := range g.messages {
		if m.Precedes(n) && !slices.ContainsFunc(next, func(nearer *Message) bool { return nearer.Precedes(n) }) {
			next = append(next, n)
		}
	}
	return next
}

// Stable reports whether every participant was known to have received m, so that all later messages follow it.
func (g *Graph) Stable(m *Message) bool {
	for p, heard := range g.heard {
		if p != m.From && !heard.holds(m) {
			return false
		}
	}
	return true
}

// latest lists those of the chosen messages that precede no other of them.
func (g *Graph) latest(chosen func(*Message) bool) (found []*Message) {
	for _, m := range slices.Backward(g.messages) {
		if chosen(m) && !slices.ContainsFunc(found, m.Precedes) {
			found = append(found, m)
		}
	}
	slices.Reverse(found)
	return found
}

// WriteDOT writes the graph for Graphviz. A node shows its sender and the start of its body. Commuting messages are
// ellipses and the others boxes, and unstable ones are dashed.
func (g *Graph) WriteDOT(w io.Writer) error {
	dot := []byte("digraph conversation {\n")
	index := map[*Message]int{}
	for i, m := range g.messages {
		index[m] = i
		shape, style := "box", "dashed"
		if m.Commutes() {
			shape = "ellipse"
		}
		if g.Stable(m) {
			style = "solid"
		}
		dot = fmt.Appendf(dot, "\tm%d [label=\"%s@%s #%d\\n%s\", shape=%s, style=%s];\n",
			i, escape(m.From.Name()), escape(m.From.Site()), m.Seq, escape(fmt.Sprintf("%.40s", m.Body)), shape, style)
		for _, p := range g.Previous(m) {
			dot = fmt.Appendf(dot, "\tm%d -> m%d;\n", index[p], i)
		}
	}
	_, err := w.Write(append(dot, "}\n"...))
	return err
}

// escape spells out what cannot be printed, and then hides from Graphviz its own quotes, escapes and entities.
func escape(text string) string {
	quoted := strconv.Quote(text)
	visible := strings.NewReplacer(`\"`, `"`, `\\`, `\`).Replace(quoted[1 : len(quoted)-1])
	return strings.NewReplacer(`\`, `\\`, `"`, `\"`, "&", "&amp;").Replace(visible)
}
