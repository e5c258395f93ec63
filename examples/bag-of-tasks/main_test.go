package main

import (
	"os"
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

func TestWorkersDieAndNothingIsLost(t *testing.T) {
	var story strings.Builder
	if err := demo(t.Context(), &story); err != nil {
		t.Fatalf("%v, after:\n%s", err, &story)
	}
}

func TestCheck(t *testing.T) {
	low, high := result{0, 10, 4}, result{10, limit, primes - 4}
	if err := check([]result{high, low}, doomed); err != nil {
		t.Error(err)
	}
	for _, wrong := range [][]result{{low}, {high}, {low, low, high}, {{0, 10, 5}, high}} {
		if check(wrong, doomed) == nil {
			t.Errorf("%v passed", wrong)
		}
	}
}
