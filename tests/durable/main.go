//go:build linux

// Durable measures three durable replicas beside etcd and Dragonboat, with real fsyncs. It needs root and iproute2, and
// sends nothing beyond the network namespaces that it makes. It fails if a case cannot be run, or if our replicas
// disagree or lack an answered write, and not for a missed target.
//
//	go run -C tests/durable . [-run REGEXP] [-only ours] [-short] [-list] [-cpuprofile DIR]
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"regexp"
	"slices"
	"syscall"
	"time"

	"github.com/isis-go/toolkit/internal/procs"
	"github.com/isis-go/toolkit/tests/durable/node"
	"github.com/isis-go/toolkit/tests/internal/rig"
	"github.com/isis-go/toolkit/tests/internal/router"
)

// settings are the flags, and what prepare makes of them.
type settings struct {
	short, onlyOurs bool
	rounds, gogc    int
	megabytes       int
	measure         time.Duration
	dir, profiles   string
	etcd, peers     string // programs
}

func main() {
	do := run
	if procs.IsChild() {
		do = func() error { return node.Serve(openOurs) }
	}
	if err := do(); err != nil {
		fmt.Fprintln(os.Stderr, "durable:", err)
		os.Exit(1)
	}
}

func run() error {
	var s settings
	pattern := flag.String("run", "", "measure only the cases whose names match")
	list := flag.Bool("list", false, "print the names of the cases, and measure nothing")
	only := flag.String("only", "", "with `ours`, leave out the peers")
	flag.BoolVar(&s.short, "short", false, "show only that the cases run; the peers too, if etcd is found")
	flag.IntVar(&s.rounds, "rounds", 0, "how many times to measure each system, in place of each case's own number")
	flag.DurationVar(&s.measure, "time", 0, "how long each measurement lasts, in place of each case's own time")
	flag.IntVar(&s.megabytes, "state", 0, "megabytes of state, in place of the size of each large one")
	flag.IntVar(&s.gogc, "gogc", 100, "GOGC of every program that is measured; 100 is Go's default")
	flag.StringVar(&s.dir, "dir", os.TempDir(), "a `directory` on the disk to measure")
	flag.StringVar(&s.profiles, "cpuprofile", "", "write a CPU profile of each of our processes into this `directory`")
	flag.StringVar(&s.etcd, "etcd", "etcd", "the etcd server's `program`")
	flag.Parse()
	s.onlyOurs = *only == string(ours)
	wanted, err := regexp.Compile(*pattern)
	if err != nil {
		return err
	}
	chosen := slices.DeleteFunc(slices.Clone(cases), func(c benchCase) bool { return !wanted.MatchString(c.name) })
	switch {
	case flag.NArg() > 0:
		return fmt.Errorf("unexpected argument %q: choose cases with -run", flag.Arg(0))
	case *only != "" && !s.onlyOurs:
		return fmt.Errorf("-only is %q, and can only be %q", *only, ours)
	case s.rounds < 0 || s.measure < 0 || s.megabytes < 0 || s.gogc < 1:
		return errors.New("-rounds, -time, -state and -gogc must be positive")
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
	return measureAll(s, chosen)
}

// measureAll prints the table. It catches signals for the sake of the directories: the kernel would see to the rest.
func measureAll(s settings, chosen []benchCase) (failures error) {
	ctx, stop := signal.NotifyContext(context.Background(),
		syscall.SIGINT, syscall.SIGTERM, syscall.SIGHUP, syscall.SIGPIPE)
	defer stop()
	scratch, err := s.makeScratch()
	if err != nil {
		return err
	}
	defer os.RemoveAll(scratch)
	if err := s.prepare(ctx, chosen); err != nil {
		return err
	}
	if err := router.Hurry(); err != nil {
		fmt.Fprintln(os.Stderr, "durable: the router has no real-time priority, so watch its lateness:", err)
	}

	printHeading(s)
	for _, c := range chosen {
		t, began := &trial{Trial: rig.Trial{Name: c.name}, settings: s, ctx: ctx, benchCase: c}, time.Now()
		if err := t.Run(t.measureAndReport); err != nil {
			failures = errors.Join(failures, fmt.Errorf("%s: %w", c.name, err))
			printRow(c.name, "The case itself", "", "", "", "", "**failed**")
		}
		if t.Logf("took %.0f s", time.Since(began).Seconds()); ctx.Err() != nil {
			return errors.Join(failures, errors.New("interrupted"))
		}
	}
	return failures
}
