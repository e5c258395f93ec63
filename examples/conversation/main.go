// Conversation replicates a set among three processes, as in §4.3 of Peterson, Buchholz and Schlichting, "Preserving
// and Using Context Information in Interprocess Communication". Inserts commute, so they take effect at once. Taking
// everything out does not, so it waits until all know which messages were sent at the same time (its "wave"), and
// those run in one order everywhere. One participant is killed on the way.
package main

import (
	"context"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/isis-go/toolkit/internal/procs"
)

var names = []string{"a", "b", "c"}

func main() {
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	var err error
	switch {
	case procs.IsChild():
		err = participate(ctx, os.Args[1], os.Args[2], os.Args[3:])
	case len(os.Args) > 1:
		err = fmt.Errorf("it takes no arguments, and was given %q", os.Args[1:])
	default:
		err = demo(ctx, os.Stdout)
	}
	cancel()
	if err != nil {
		fmt.Fprintln(os.Stderr, "conversation:", err)
		os.Exit(1)
	}
}

func demo(ctx context.Context, out io.Writer) error {
	addrs, err := procs.FreeAddrs(len(names))
	if err != nil {
		return err
	}
	var children []*procs.Child
	for i, name := range names {
		child, err := procs.Start(name, append([]string{name, addrs[i]}, addrs...)...)
		if err != nil {
			return err
		}
		defer child.Kill()
		children = append(children, child)
	}
	// c may have founded the conversation, so it must not be killed before a and b have fetched its state.
	for _, survivor := range children[:2] {
		if _, err := survivor.Await(ctx, "joined"); err != nil {
			return err
		}
	}
	if _, err := children[2].Await(ctx, "half-way"); err != nil {
		return err
	}
	fmt.Fprintf(out, "a, b and c insert into a set and empty it; c is half-way: kill -9 %d\n\n", children[2].PID())
	children[2].Kill()

	var results []string
	for _, survivor := range children[:2] {
		taken, err := survivor.Await(ctx, "took ")
		if err != nil {
			return err
		}
		results = append(results, taken)
	}
	drawing, err := children[0].Await(ctx, "graph ")
	if err != nil {
		return err
	}
	fmt.Fprintf(out, "%s\n\na took out %s\nb took out %s\n", strings.ReplaceAll(drawing, "\t", "\n"), results[0], results[1])
	if err := check(results[0], results[1]); err != nil {
		return err
	}
	fmt.Fprintln(out, "checked: both took out the same sets, and each of their inserts came out once")
	return nil
}

func check(a, b string) error {
	if a != b {
		return fmt.Errorf("the survivors differ: %s and %s", a, b)
	}
	items := strings.FieldsFunc(a, func(r rune) bool { return strings.ContainsRune("{} ", r) })
	slices.Sort(items)
	if len(slices.Compact(slices.Clone(items))) != len(items) {
		return fmt.Errorf("an item came out twice: %s", a)
	}
	for _, name := range names[:2] {
		for n := range inserts {
			if item := fmt.Sprint(name, n+1); !slices.Contains(items, item) {
				return fmt.Errorf("%s never came out: %s", item, a)
			}
		}
	}
	return nil
}
