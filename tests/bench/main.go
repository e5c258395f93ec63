// Bench measures the toolkit beside its peers, in interleaved rounds on loopback. See docs/performance.md.
//
//	cd tests/bench && go run . [-run REGEXP] [-rounds 3] [-time 2s] [-gogc 400] [-chart FILE.svg]
package main

import (
	"context"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"regexp"
	"slices"
	"time"

	"github.com/isis-go/toolkit/tests/bench/workload"
)

var systems = map[string]workload.Open{"tcp": openTCP, "etcd": openEtcd, "isis": openToolkit, "isisd": openToolkit}

func main() {
	if len(os.Args) == 3 && os.Args[1] == "member" {
		workload.Main(os.Args[2], func(spec workload.Spec, deliver func([]byte)) (workload.System, error) {
			return systems[spec.System](spec, deliver)
		})
	}
	if err := run(); err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

func run() error {
	var r runner
	pattern := flag.String("run", "", "measure only the cases whose names match")
	rounds := flag.Int("rounds", 3, "how many times to measure each case")
	chart := flag.String("chart", "", "draw the throughputs into this SVG `file`")
	flag.DurationVar(&r.measure, "time", 2*time.Second, "how long to measure a case, after a warm-up")
	flag.StringVar(&r.profile, "profile", "", "write the first member's CPU profile to this `file`")
	flag.IntVar(&r.gogc, "gogc", 400, "GOGC of every Go program that is measured; 100 is Go's default")
	flag.Parse()
	if r.gogc < 1 {
		return fmt.Errorf("-gogc is %d, and must be a positive percentage", r.gogc)
	}
	wanted, err := regexp.Compile(*pattern)
	if err != nil {
		return err
	}
	chosen := slices.DeleteFunc(allCases(), func(c benchCase) bool { return !wanted.MatchString(c.name) })
	if len(chosen) == 0 || *rounds < 1 {
		return fmt.Errorf("nothing to measure: %d rounds of the %d cases that match %q", *rounds, len(chosen), *pattern)
	}

	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	defer stop()
	if r.dir, err = os.MkdirTemp("", "bench"); err != nil {
		return err
	}
	defer os.RemoveAll(r.dir)

	all := results{}
	for round := range *rounds {
		for _, c := range chosen {
			if c.system == "corosync" && os.Geteuid() != 0 {
				fmt.Fprintf(os.Stderr, "%s is left out: it needs root\n", c.name)
				continue
			}
			if c.mode == workload.Paced {
				if c.rate = all.median(c.halfOf, perSecond) / 2 / float64(c.senders); !(c.rate > 0) {
					return fmt.Errorf("%s needs the case %s too", c.name, c.halfOf)
				}
			}
			result, err := r.run(ctx, c)
			if err != nil {
				return fmt.Errorf("%s: %w", c.name, err)
			}
			all[c.name] = append(all[c.name], result)
			fmt.Fprintf(os.Stderr, "round %d  %-32s %9.0f/s  p50 %v  p99 %v  %.0f MiB\n",
				round+1, c.name, result.PerSecond, result.P50, result.P99, peakMiB(result))
		}
	}
	fmt.Printf("Every Go program ran with GOGC=%d, and no memory limit.\n\n", r.gogc)
	all.printCases(os.Stdout, chosen)
	all.printTargets(os.Stdout)
	if *chart != "" {
		return os.WriteFile(*chart, all.chart(), 0o644)
	}
	return nil
}
