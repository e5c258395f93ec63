package main

import (
	"os"
	"strings"
	"testing"

	"github.com/isis-go/toolkit/internal/procs"
)

func TestMain(m *testing.M) {
	if procs.IsChild() {
		os.Exit(run(os.Args[1:], true))
	}
	os.Exit(m.Run())
}

func TestDemo(t *testing.T) {
	var out strings.Builder
	if err := demo(t.Context(), &out); err != nil {
		t.Fatalf("%v\n%s", err, &out)
	}
	for _, want := range []string{"failed a", "takes over", "caught up", "same queue", "exactly once"} {
		if !strings.Contains(out.String(), want) {
			t.Errorf("the narration lacks %q:\n%s", want, &out)
		}
	}
}

func TestUsageErrors(t *testing.T) {
	for _, args := range [][]string{{"nonsense"}, {"narrate"}, {"serve", "--nonsense"}, {"serve", "extra"}} {
		if status := run(args, false); status != 2 {
			t.Errorf("%q exits with %d, want 2", args, status)
		}
	}
}
