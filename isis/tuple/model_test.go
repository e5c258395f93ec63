package tuple_test

import (
	"maps"
	"reflect"
	"slices"
)

// model is the specification: spaces are lists, and a statement works on a copy of them all.
type model map[string][][]any

type (
	modelOp struct {
		Verb, Space, To string
		Fields          []any // ints, strings, and the three types below
	}
	formal   int // the number of an int variable
	wildcard struct{ Text bool }
	bound    struct{ Variable, Plus int }

	modelBranch struct {
		Guarded bool
		Ops     []modelOp
	}
	variables [2]int
	verdict   struct {
		Branch    int // -1 if refused
		Variables variables
	}
)

func matches(pattern, tuple []any) bool {
	return len(pattern) == 0 || slices.EqualFunc(pattern, tuple, func(p, field any) bool {
		isText := reflect.TypeOf(field).Kind() == reflect.String
		switch p := p.(type) {
		case formal:
			return !isText
		case wildcard:
			return p.Text == isText
		}
		return p == field
	})
}

func (m model) apply(op modelOp, vars *variables) bool {
	fields := slices.Clone(op.Fields)
	for i, f := range fields {
		if b, ok := f.(bound); ok {
			fields[i] = vars[b.Variable] + b.Plus
		}
	}
	var kept [][]any
	found := false
	for _, tuple := range m[op.Space] {
		match := !found && op.Verb != "out" && matches(fields, tuple)
		if match && op.To != "" {
			m[op.To] = append(slices.Clone(m[op.To]), tuple)
		} else if match {
			found = true
			for i, f := range fields {
				if v, ok := f.(formal); ok {
					vars[v] = tuple[i].(int)
				}
			}
		}
		if !match || op.Verb == "rd" || op.Verb == "copy" {
			kept = append(kept, tuple)
		}
	}
	if op.Verb == "out" {
		kept = append(kept, fields)
	}
	m[op.Space] = kept
	return found || op.Verb != "in" && op.Verb != "rd"
}

// try returns false if the statement must wait.
func (m model) try(branches []modelBranch) (verdict, bool) {
branches:
	for i, b := range branches {
		draft, v := maps.Clone(m), verdict{Branch: i}
		for j, op := range b.Ops {
			if draft.apply(op, &v.Variables) {
				continue
			}
			if j == 0 && b.Guarded {
				continue branches
			}
			return verdict{Branch: -1}, true
		}
		maps.Copy(m, draft)
		return v, true
	}
	return verdict{}, false
}
