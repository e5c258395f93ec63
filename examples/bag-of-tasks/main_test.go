package main

import (
	"context"
	"errors"
	"os"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/isis-go/toolkit/internal/procs"
	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/isistest"
	"github.com/isis-go/toolkit/isis/tuple"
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

func TestWorkerOutlastsItsExclusion(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := isistest.New(t, 3, isistest.Latency(10*time.Millisecond))
		ctx, stop := context.WithTimeout(t.Context(), 5*time.Minute)
		defer stop()
		open := func(site int) *tuple.Shared {
			shared, err := tuple.Open(ctx, isis.On(c.Site(site)), "primes")
			if err != nil {
				t.Fatal(err)
			}
			t.Cleanup(func() { _ = shared.Close() })
			return shared
		}
		boss, bag := open(0), open(1).Space("bag")
		if err := errors.Join(bag.Out(ctx, "task", 0, limit), bag.Out(ctx, "start")); err != nil {
			t.Fatal(err)
		}
		go func() { _ = doTasks(ctx, bag, false) }() // if it ends early, the boss never finishes
		time.Sleep(time.Second)
		c.Partition(1)
		c.Settle()
		c.Heal()

		results, _, err := supervise(ctx, boss, t.Logf)
		if err = errors.Join(err, check(results, doomed)); err != nil {
			t.Error(err)
		}
	})
}
