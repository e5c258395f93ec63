package main

import (
	"os"
	"strings"
	"testing"
)

func TestMain(m *testing.M) {
	if len(os.Args) > 1 && !strings.HasPrefix(os.Args[1], "-") {
		main() // a participant
		return
	}
	os.Exit(m.Run())
}

func TestDemo(t *testing.T) {
	var out strings.Builder
	if err := demo(t.Context(), &out); err != nil || !strings.Contains(out.String(), "■") {
		t.Fatalf("%v\n%s", err, &out)
	}
}

func TestCheckFindsWrongResults(t *testing.T) {
	const right = "{a1 a2 b1 c1} {} {a3 a4 b2 b3 b4}"
	if err := check(right, right); err != nil {
		t.Error(err)
	}
	lost, twice := strings.Replace(right, "a3 ", "", 1), right+" {c1}"
	for _, wrong := range [][2]string{{right, right + " {}"}, {lost, lost}, {twice, twice}} {
		if check(wrong[0], wrong[1]) == nil {
			t.Errorf("%q passed", wrong)
		}
	}
}
