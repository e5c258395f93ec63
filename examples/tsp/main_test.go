package main

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/isis-go/toolkit/internal/procs"
)

func TestMain(m *testing.M) {
	if procs.IsChild() {
		main()
		return
	}
	os.Exit(m.Run())
}

func TestOnRealProcesses(t *testing.T) {
	cases := map[int64][]string{4041: nil, 5328: {"testdata/twelve.tsp"}}
	cases[126] = []string{"testdata/ring.tsp"}
	points := []string{"7 0 0\n", "8 3 4\n", "9 3 0\n"}
	for n, length := range []int64{0, 10, 12} {
		path := filepath.Join(t.TempDir(), "tiny.tsp")
		text := strings.Replace(header, "2\n", fmt.Sprintln(n+1), 1) + strings.Join(points[:n+1], "")
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		cases[length] = []string{path}
	}
	for length, args := range cases {
		t.Run(fmt.Sprint(length), func(t *testing.T) {
			t.Parallel()
			var out strings.Builder
			if err := run(t.Context(), args, &out); err != nil {
				t.Fatalf("%v, after:\n%s", err, &out)
			}
			if !strings.HasSuffix(out.String(), fmt.Sprintf("\nshortest tour: %d\n", length)) || !strings.Contains(out.String(), "done again") {
				t.Errorf("want a job done again and a tour of %d, got:\n%s", length, &out)
			}
		})
	}
}
