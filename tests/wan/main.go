//go:build linux

// Wan measures three sites on links with delay, bandwidth and loss. It needs root and iproute2, and sends nothing
// beyond the network namespaces that it makes. It fails if a case cannot be run or members disagree, and not for a
// missed target. See docs/performance.md.
//
//	go run ./tests/wan [-run REGEXP] [-short] [-list]
package main

import (
	"errors"
	"flag"
	"fmt"
	"os"
	"regexp"
	"slices"
	"time"

	"github.com/isis-go/toolkit/internal/procs"
	"github.com/isis-go/toolkit/tests/internal/rig"
	"github.com/isis-go/toolkit/tests/internal/router"
)

func main() {
	do := run
	if procs.IsChild() {
		do = serveSite
	}
	if err := do(); err != nil {
		fmt.Fprintln(os.Stderr, "wan:", err)
		os.Exit(1)
	}
}

func run() error {
	pattern := flag.String("run", "", "measure only the cases whose names match")
	short := flag.Bool("short", false, "measure for a tenth of the time, which shows only that the cases run")
	list := flag.Bool("list", false, "print the names of the cases, and measure nothing")
	flag.Parse()
	wanted, err := regexp.Compile(*pattern)
	if err != nil {
		return err
	}
	chosen := slices.DeleteFunc(slices.Clone(cases), func(c benchCase) bool { return !wanted.MatchString(c.name) })
	switch {
	case flag.NArg() > 0:
		return fmt.Errorf("unexpected argument %q: choose cases with -run", flag.Arg(0))
	case len(chosen) == 0:
		return fmt.Errorf("no case matches %q: -list names them", *pattern)
	case *list:
		for _, c := range chosen {
			fmt.Println(c.name)
		}
		return nil
	case os.Geteuid() != 0:
		return fmt.Errorf("making network namespaces needs root, and this is user %d", os.Geteuid())
	}
	return measureAll(chosen, *short)
}

// measureAll prints the table. It handles no signal: however this process ends, the kernel kills its sites and then
// removes their namespaces, which have no names.
func measureAll(chosen []benchCase, short bool) error {
	if err := router.Hurry(); err != nil {
		fmt.Fprintln(os.Stderr, "wan: the router has no real-time priority, so watch its lateness:", err)
	}

	var failures error
	fmt.Print("| Case | Measure | Figure | Target | |\n|---|---|--:|--:|---|\n")
	for _, c := range chosen {
		t, began := &trial{rig.Trial{Name: c.name}, short}, time.Now()
		if err := t.Run(func() { c.measure(t) }); err != nil {
			failures = errors.Join(failures, fmt.Errorf("%s: %w", c.name, err))
			t.row("The case itself; disregard its figures", "", "", "**failed**")
		}
		t.Logf("took %.0f s", time.Since(began).Seconds())
	}
	return failures
}
