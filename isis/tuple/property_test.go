package tuple_test

import (
	"context"
	"errors"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/isistest"
	"github.com/isis-go/toolkit/isis/tuple"
)

// shapes are the tuples' types, where true is a string. They are few, so that patterns often match.
var shapes = [][]bool{{false}, {true, false}, {false, false, false}}

func drawOp(t *rapid.T, verbs, spaces []string, known *[]int) modelOp {
	op := modelOp{Verb: rapid.SampledFrom(verbs).Draw(t, "verb"), Space: rapid.SampledFrom(spaces).Draw(t, "space")}
	if op.Verb == "move" || op.Verb == "copy" {
		op.To = rapid.SampledFrom(spaces).Filter(func(to string) bool { return to != op.Space }).Draw(t, "to")
		if rapid.Bool().Draw(t, "all") {
			return op
		}
	}
	earlier := *known
	for _, text := range rapid.SampledFrom(shapes).Draw(t, "shape") {
		choices := []any{0, 1}
		if text {
			choices = []any{"", "x"}
		}
		if op.Verb != "out" {
			choices = append(choices, wildcard{text})
		}
		if !text && (op.Verb == "in" || op.Verb == "rd") {
			choices = append([]any{formal(0), formal(1)}, choices...)
		}
		if !text && len(earlier) > 0 {
			choices = append(choices, bound{earlier[0], 0}, bound{earlier[len(earlier)-1], 1})
		}
		field := rapid.SampledFrom(choices).Draw(t, "field")
		if v, ok := field.(formal); ok {
			*known = append(*known, int(v))
		}
		op.Fields = append(op.Fields, field)
	}
	return op
}

func drawStatement(t *rapid.T, spaces []string, mayWait bool) (branches []modelBranch) {
	guards := rapid.IntRange(0, 2).Draw(t, "guards")
	for i := 0; i < guards || i == guards && (guards == 0 || !mayWait); i++ {
		var known []int
		b := modelBranch{Guarded: i < guards}
		if b.Guarded {
			b.Ops = append(b.Ops, drawOp(t, []string{"in", "rd"}, spaces, &known))
		}
		for range rapid.IntRange(1, 4).Draw(t, "operations") {
			b.Ops = append(b.Ops, drawOp(t, []string{"out", "out", "out", "in", "move", "rd", "copy"}, spaces, &known))
		}
		branches = append(branches, b)
	}
	return branches
}

func realise(branches []modelBranch, space func(string) tuple.Space, vars *variables) (real []tuple.Branch) {
	for _, b := range branches {
		var ops []tuple.Op
		for _, op := range b.Ops {
			fields := slices.Clone(op.Fields)
			for i, f := range fields {
				switch f := f.(type) {
				case formal:
					fields[i] = &vars[f]
				case bound:
					fields[i] = tuple.Plus(&vars[f.Variable], f.Plus)
				case wildcard:
					fields[i] = map[bool]tuple.Field{false: tuple.Any[int](), true: tuple.Any[string]()}[f.Text]
				}
			}
			s, to := space(op.Space), space(op.To)
			ops = append(ops, map[string]tuple.Op{
				"out": tuple.Out(s, fields...), "in": tuple.In(s, fields...), "rd": tuple.Rd(s, fields...),
				"move": tuple.Move(s, to, fields...), "copy": tuple.Copy(s, to, fields...),
			}[op.Verb])
		}
		if b.Guarded {
			real = append(real, tuple.When(ops[0], ops[1:]...))
		} else {
			real = append(real, tuple.Always(ops...))
		}
	}
	return real
}

type issued struct {
	branches []modelBranch
	got      verdict
	done     <-chan error
	cancel   func()
}

// compare runs random statements on the spaces and on the model. Spaces whose names start with p are private.
func compare(t *rapid.T, spaces []string, mayWait bool) {
	c, err := isistest.Start(1)
	must(t, err)
	defer c.Close()
	join := func() *tuple.Shared {
		s, err := tuple.Open(background, isis.On(c.Site(0)), "g")
		must(t, err)
		return s
	}
	shared, private, m := join(), new(tuple.Private), model{}
	defer func() { _ = shared.Close() }()
	space := func(name string) tuple.Space {
		if name != "" && name[0] == 'p' {
			return private.Space(name[1:])
		}
		return shared.Space(name)
	}
	ctx, cancelAll := context.WithCancel(background)
	defer cancelAll()

	var waiting []*issued
	issue := func(branches []modelBranch) {
		ctx, cancel := context.WithCancel(ctx)
		s := &issued{branches: branches, cancel: cancel}
		s.done = start(func() (err error) {
			s.got.Branch, err = tuple.Do(ctx, realise(branches, space, &s.got.Variables)...)
			return err
		})
		waiting = append(waiting, s)
		for i := 0; i < len(waiting); i++ {
			w := waiting[i]
			if want, ok := m.try(w.branches); ok {
				if len(w.done) == 0 {
					t.Fatalf("%+v still waits", w.branches)
				}
				if err := <-w.done; w.got != want || errors.Is(err, tuple.ErrRefused) != (want.Branch < 0) {
					t.Fatalf("%+v gave %+v and %v, want %+v", w.branches, w.got, err, want)
				}
				waiting, i = slices.Delete(waiting, i, i+1), -1
			}
		}
	}
	withdraw := func(i int) {
		if waiting[i].cancel(); !errors.Is(<-waiting[i].done, context.Canceled) {
			t.Fatalf("%+v did not wait", waiting[i].branches)
		}
		waiting = slices.Delete(waiting, i, i+1)
	}
	for range rapid.IntRange(10, 40).Draw(t, "statements") {
		issue(drawStatement(t, spaces, mayWait && rapid.Bool().Draw(t, "wait")))
		if len(waiting) > 0 && rapid.IntRange(0, 9).Draw(t, "cancel") == 9 {
			withdraw(rapid.IntRange(0, len(waiting)-1).Draw(t, "which"))
		}
		if len(slices.Concat(m["a"], m["b"], m["pa"], m["pb"])) > 60 { // copies multiply
			break
		}
	}
	for len(waiting) > 0 {
		withdraw(0)
	}

	// A joiner must hold just what the model does, in the same order.
	heir := join()
	must(t, shared.Close())
	shared = heir
	for _, name := range spaces {
		for _, pattern := range [][]any{{formal(0)}, {"x", formal(0)}, {"", formal(0)}, {0, formal(0), formal(1)}, {wildcard{}, formal(0), formal(1)}} {
			for before := -1; before != len(m[name]); {
				before = len(m[name])
				issue([]modelBranch{{true, []modelOp{{Verb: "in", Space: name, Fields: pattern}}}, {}})
			}
		}
	}
}

func TestAgainstModel(t *testing.T) {
	for name, test := range map[string]func(*rapid.T){
		"shared":  func(t *rapid.T) { compare(t, []string{"a", "b"}, true) },
		"private": func(t *rapid.T) { compare(t, []string{"pa", "pb"}, true) },
		"mixed":   func(t *rapid.T) { compare(t, []string{"a", "pa", "pb"}, false) },
	} {
		t.Run(name, func(t *testing.T) {
			rapid.Check(t, func(t *rapid.T) { rapid.SyncTest(t, test) })
		})
	}
}
