package schema

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/replica/internal/codec"
	"github.com/isis-go/toolkit/isis/replica/internal/quorum"
	"github.com/isis-go/toolkit/isis/replica/internal/record"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

type (
	plain  struct{ N int }
	shaded struct{ N, Shade int }
	sized  struct{ N, Size int }
)

// request is an operation as one version would send it.
type request struct {
	op  string
	arg []byte
}

type version struct {
	*Schema
	requests []request
}

func versionOf[A any](ops []string, args ...A) version {
	coder, shapes := must(codec.For[A]()), map[string]codec.Shape{}
	var v version
	for _, op := range ops {
		shapes[op] = coder.Shape()
		for _, arg := range args {
			v.requests = append(v.requests, request{op, must(coder.Append(nil, &arg, codec.Full))})
		}
	}
	v.Schema = New(shapes)
	return v
}

// Neither of the last two covers the other.
var versions = []version{
	versionOf([]string{"put"}, plain{1}),
	versionOf([]string{"put", "reset"}, plain{1}),
	versionOf([]string{"put"}, shaded{N: 1}, shaded{1, 1}),
	versionOf([]string{"put", "reset"}, sized{N: 1}, sized{1, 1}),
}

// event is a word, an operation, or a view.
type event struct {
	from    isis.ProcessID
	word    []byte
	request request
	view    *isis.View
	joiner  *node
}

// node is a replica. Each step of it may lag by any amount.
type node struct {
	version
	id         isis.ProcessID
	roster     *Roster
	inbox      []event
	outbox     []event // cast, and not yet ordered
	checked    []event // not yet cast
	fence      int     // so many of those were checked before the latest word was heard
	briefed    bool
	introduced bool
	serving    bool
	refused    bool
}

type world struct {
	*rand.Rand
	t     *testing.T
	seed  uint64
	nodes []*node
	made  int
	marks map[string]int
}

var noSeats = new(quorum.Seats)

func (w *world) changeView(joiner *node) {
	v := new(isis.View)
	for _, n := range w.nodes {
		v.Members = append(v.Members, n.id)
	}
	for _, n := range w.nodes {
		n.inbox = append(n.inbox, event{view: v, joiner: joiner})
	}
}

func (w *world) join() {
	w.made++
	n := &node{version: versions[w.IntN(len(versions))], briefed: len(w.nodes) == 0}
	n.id = must(isis.ParseProcessID(fmt.Sprintf("g@a/1.%d", w.made)))
	n.roster = NewRoster("g", n.id, n.Schema, new(Memory))
	w.nodes = append(w.nodes, n)
	w.changeView(n)
}

// leave keeps a donor for those that are still joining.
func (w *world) leave(n *node) {
	if i := slices.Index(w.nodes, n); !slices.ContainsFunc(w.nodes[i+1:], func(n *node) bool { return !n.briefed }) {
		w.nodes = slices.Delete(w.nodes, i, i+1)
		w.changeView(nil)
	}
}

func (w *world) deliver(n *node) {
	e := n.inbox[0]
	switch n.inbox = n.inbox[1:]; {
	case e.view != nil:
		if j := e.joiner; j != nil && j != n {
			if n.roster.Joining(true); !j.briefed {
				var b Briefing
				must(0, record.Decode(record.Append(nil, n.roster.Briefing()), &b))
				j.roster.Brief(&b)
				j.briefed = true
			}
		}
		n.roster.View(*e.view, noSeats)
	case e.word != nil:
		n.roster.Hear(e.from, e.word)
		n.fence = len(n.checked)
	case n.Accepts(e.request.op, e.request.arg) == nil:
		w.marks["applied"]++
	case n.serving:
		w.t.Fatalf("seed %d: %v serves, and is sent %q, which it lacks, by %v", w.seed, n.id, e.request, e.from)
	default:
		w.marks["a joiner is refused"]++
		n.refused = true
	}
}

func (w *world) step(n *node, ask bool) {
	switch w.IntN(5) {
	case 0:
		for i := w.IntN(4); i > 0 && n.briefed && len(n.inbox) > 0; i-- {
			w.deliver(n)
		}
		if n.refused {
			w.leave(n)
		}
	case 1:
		if len(n.outbox) > 0 {
			for _, to := range w.nodes {
				to.inbox = append(to.inbox, n.outbox[0])
			}
			n.outbox = n.outbox[1:]
		}
	case 2:
		if len(n.checked) > 0 {
			n.outbox, n.checked, n.fence = append(n.outbox, n.checked[0]), n.checked[1:], max(n.fence-1, 0)
		}
	case 3:
		var word []byte
		if n.serving = n.serving || n.roster.Ready(noSeats) && !n.refused; n.roster.viewed && !n.introduced {
			word, n.introduced = n.roster.Introduction(), true
		} else if n.fence == 0 {
			word = n.roster.Answer()
		}
		if word != nil {
			n.outbox = append(n.outbox, event{from: n.id, word: word})
		}
	default:
		q, a := n.requests[w.IntN(len(n.requests))], n.roster.Audience(noSeats)
		if !ask || !n.serving || w.IntN(4) > 0 {
			return
		} else if a.Check(q.op, q.arg) != nil {
			w.marks["refused"]++
		} else {
			n.checked = append(n.checked, event{from: n.id, request: q})
		}
	}
}

func TestNoReplicaThatServesIsSentWhatItLacks(t *testing.T) {
	marks := map[string]int{}
	for seed := range uint64(300) {
		w := &world{Rand: rand.New(rand.NewPCG(seed, 0)), t: t, seed: seed, marks: marks}
		for range 3000 {
			switch r := w.IntN(300); {
			case len(w.nodes) == 0, r < 3 && len(w.nodes) < 4:
				w.join()
			case r == 3:
				w.leave(w.nodes[w.IntN(len(w.nodes))])
			default:
				w.step(w.nodes[w.IntN(len(w.nodes))], true)
			}
		}
		for i := 0; slices.ContainsFunc(w.nodes, func(n *node) bool { return !n.serving }); i++ {
			if w.step(w.nodes[w.IntN(len(w.nodes))], false); i > 100_000 {
				t.Fatalf("seed %d: a joiner waits for ever", seed)
			}
		}
	}
	for _, mark := range []string{"applied", "refused", "a joiner is refused"} {
		if marks[mark] == 0 {
			t.Errorf("no seed reached %q", mark)
		}
	}
}
