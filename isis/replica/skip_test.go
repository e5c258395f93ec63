package replica_test

import (
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime/debug"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/isistest"
	"github.com/isis-go/toolkit/isis/replica"
)

const (
	childDir  = "REPLICA_TEST_DIR"
	childSkip = "REPLICA_TEST_SKIP"
)

func recurse(n int) int {
	if n < 0 {
		return 0
	}
	return recurse(n+1) + 1
}

// overflow is three copies in one program, which dies of its second operation.
func overflow(t *testing.T, dir string, skip []string) {
	debug.SetMaxStack(1 << 20)
	var typ replica.Type[[]int]
	add := replica.Define(&typ, "add", func(s *[]int, _ replica.Call, n int) ([]int, error) {
		if n == 2 {
			n = recurse(0)
		}
		*s = append(*s, n)
		return slices.Clone(*s), nil
	})
	c := isistest.New(t, 3)
	var r [3]*replica.Replica[[]int]
	var opening sync.WaitGroup
	for i := range r {
		opening.Go(func() {
			var err error
			r[i], err = replica.Open(t.Context(), isis.On(c.Site(i)), "g", &typ,
				replica.Durable(filepath.Join(dir, strconv.Itoa(i))), three, replica.Skip(skip...))
			if err != nil {
				t.Error(err)
			}
		})
	}
	if opening.Wait(); t.Failed() {
		return
	}
	items, err := add.Do(t.Context(), r[0], 1)
	if must(t, err); len(items) == 1 {
		_, _ = add.Do(t.Context(), r[0], 2)
	}
	t.Log("items:", items)
	must(t, r[0].Verify(t.Context()))
	for _, r := range r {
		must(t, r.Close())
	}
}

func TestOperatorSkipsAnEntryThatKillsTheProcess(t *testing.T) {
	if dir := os.Getenv(childDir); dir != "" {
		overflow(t, dir, strings.Fields(os.Getenv(childSkip)))
		return
	}
	dir := t.TempDir()
	child := func(skip, want string) {
		t.Helper()
		ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
		defer cancel()
		cmd := exec.CommandContext(ctx, os.Args[0], "-test.v", "-test.run=^"+t.Name()+"$")
		cmd.Env = append(os.Environ(), childDir+"="+dir, childSkip+"="+skip)
		if out, err := cmd.CombinedOutput(); !strings.Contains(string(out), want) {
			t.Fatalf("want %q; it ended with %v, after:\n%.3000s", want, err, out)
		}
	}
	child("", "stack overflow")
	child("", "stack overflow")
	traces := func() (all []byte) {
		paths, err := filepath.Glob(filepath.Join(dir, "*", "applying"))
		must(t, err)
		for _, path := range paths {
			trace, err := os.ReadFile(path)
			must(t, err)
			all = append(all, trace...)
		}
		return all
	}
	name := regexp.MustCompile(`operation "add" \(entry (\S+)\)`).FindSubmatch(traces())
	if name == nil {
		t.Fatalf("the traces are %q", traces())
	}
	child("12", "Skip needs the name of an entry")
	child(string(name[1]), "items: [1 1]")
	child("", "items: [1 1 1]")
	child(string(name[1]), "items: [1 1 1 1]")
	if left := traces(); left != nil {
		t.Errorf("a trace is left: %q", left)
	}
}
