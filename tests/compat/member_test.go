//go:build faults

package compat

import (
	"context"
	"errors"
	"fmt"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/isis-go/toolkit/internal/procs"
	"github.com/isis-go/toolkit/tests/compat/internal/member"
	"github.com/isis-go/toolkit/tests/internal/rig"
)

// process is a running member program.
type process struct {
	*procs.Child
	t        *testing.T
	requests int
}

func (v *version) startMember(t *testing.T, name string, env ...string) *process {
	t.Helper()
	cmd := exec.Command(v.member)
	cmd.Env = append(cmd.Environ(), env...)
	return &process{Child: start(t, fmt.Sprintf("%s (%s)", name, v.name), cmd), t: t}
}

// begin sends a request. Its result waits for the answer.
func (p *process) begin(verb, arg string) (result func() string) {
	p.t.Helper()
	p.requests++
	number := fmt.Sprint(p.requests, " ")
	must(p.t, p.Tell(number+verb+" "+arg))
	return func() string {
		p.t.Helper()
		answer, err := p.Await(patiently(p.t), number)
		result, ok := strings.CutPrefix(answer, "ok ")
		if !ok {
			p.t.Fatalf("%s at %s: %s %v", verb, p.Name, answer, err)
		}
		return result
	}
}

func (p *process) do(verb, arg string) string {
	p.t.Helper()
	return p.begin(verb, arg)()
}

// try is do for a request that may fail, or that is made beside the test's goroutine. Only one may be under way.
func (p *process) try(verb, arg string) (string, error) {
	p.requests++
	number := fmt.Sprint(p.requests, " ")
	if err := p.Tell(number + verb + " " + arg); err != nil {
		return "", err
	}
	ctx, cancel := context.WithTimeout(context.Background(), rig.Patience)
	defer cancel()
	answer, err := p.Await(ctx, number)
	if result, ok := strings.CutPrefix(answer, "ok "); ok || err != nil {
		return result, err
	}
	return "", errors.New(answer)
}

func (p *process) want(verb, arg, want string) {
	p.t.Helper()
	if got := p.do(verb, arg); got != want {
		p.t.Fatalf("%s %s at %s gave %q, not %q", verb, arg, p.Name, got, want)
	}
}

func (p *process) join(cfg member.Config) *process {
	p.t.Helper()
	p.do("join", toJSON(p.t, cfg))
	return p
}

// addAtOnce has the members add ten items each, all at the same time, and returns the items.
func addAtOnce(round string, members ...*process) (added string) {
	members[0].t.Helper()
	var results []func() string
	for i, m := range members {
		items := numbered(fmt.Sprint(round, i), 10)
		results, added = append(results, m.begin("add", items)), added+" "+items
	}
	for _, result := range results {
		result()
	}
	return added
}

// agree waits for the members to list the items that were added, in one order and with the same details.
func agree(added string, members ...*process) (list string) {
	t := members[0].t
	t.Helper()
	rig.Await(t, "the members to agree", func() error {
		list = members[0].do("list", "")
		for _, m := range members[1:] {
			if other := m.do("list", ""); other != list {
				return fmt.Errorf("%s lists\n%s\nand %s lists\n%s", members[0].Name, list, m.Name, other)
			}
		}
		return sameItems(list, added)
	})
	return list
}

// numbered makes n items.
func numbered(prefix string, n int) string {
	var items []string
	for i := range n {
		items = append(items, fmt.Sprint(prefix, "-", i))
	}
	return strings.Join(items, " ")
}

// sameItems compares a member's list with the items that were added, in any order and without their details.
func sameItems(list, added string) error {
	got, want := strings.Fields(list), strings.Fields(added)
	for i := range got {
		got[i], _, _ = strings.Cut(got[i], "/")
	}
	slices.Sort(got)
	if slices.Sort(want); !slices.Equal(got, want) {
		return fmt.Errorf("the items are\n%v, not\n%v", got, want)
	}
	return nil
}
