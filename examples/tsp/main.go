// Tsp finds a travelling salesman's shortest tour by branch and bound, as in Kaashoek's "Group Communication in
// Distributed Computer Systems" (§4.8.1). A master and three worker processes share the bound and a queue of jobs as
// one replicated object. One worker is killed while it holds a job, and another does that job again.
//
//	go run ./examples/tsp [FILE]
//
// FILE is a symmetric TSPLIB file. Its distances are EXPLICIT, in any layout of the matrix, or come from coordinates:
// EUC_2D, CEIL_2D, ATT, GEO, GEOM, MAN_2D, MAX_2D, EUC_3D, MAN_3D or MAX_3D. Without one, tsp makes up 20 cities.
//
// The search is exact, so its time can grow exponentially. 50 cities usually take a few seconds at most, and over 64
// are refused. The last line of output is "shortest tour: LENGTH", and is printed only if every check held.
//
// What the processes share is in shared.go, and worker.go uses it. The search itself knows nothing of replication.
package main

import (
	"context"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/isis-go/toolkit/internal/procs"
)

const usage = `usage: tsp [FILE]

Finds the shortest tour of the cities in FILE, or of 20 made-up ones. FILE is a symmetric TSPLIB file,
with a matrix (EXPLICIT) or with coordinates (EUC_2D, GEO, ATT, CEIL_2D and the like).
50 cities usually take a few seconds at most, and over 64 are refused.`

func main() {
	var err error
	if procs.IsChild() {
		err = work(context.Background(), os.Args[1], os.Args[2])
	} else {
		err = run(context.Background(), os.Args[1:], os.Stdout)
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "tsp:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context, args []string, out io.Writer) error {
	switch {
	case len(args) == 0:
		return lead(ctx, madeUp(20, 1987), out)
	case args[0] == "-h" || args[0] == "-help" || args[0] == "--help":
		_, err := fmt.Fprintln(out, usage)
		return err
	case len(args) > 1 || strings.HasPrefix(args[0], "-"):
		return fmt.Errorf("want one FILE or none, not %q; see --help", args)
	}
	file, err := os.Open(args[0])
	if err != nil {
		return err
	}
	defer file.Close()
	in, err := readTSPLIB(file)
	if err != nil {
		return fmt.Errorf("%s: %w", args[0], err)
	}
	return lead(ctx, in, out)
}
