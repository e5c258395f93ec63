// Replicated-queue is a queue service that survives the loss of a replica.
//
// With no arguments it runs a demonstration: three replicas as separate processes, under load, of which one is killed
// in the middle of a request and then restarted. With "serve" it is one replica. The replication is in replicate.go.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"syscall"

	"github.com/isis-go/toolkit/internal/procs"
)

const usage = `usage: replicated-queue                 run the demonstration
       replicated-queue serve [flags]   run one replica; -h lists the flags`

var errUsage = errors.New(usage)

func main() { os.Exit(run(os.Args[1:], procs.IsChild())) }

func run(args []string, child bool) (status int) {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()

	err := errUsage
	switch {
	case len(args) == 0:
		err = demo(ctx, os.Stdout)
	case args[0] == "serve":
		err = serve(ctx, args[1:], nil)
	case args[0] == "narrate" && child:
		err = serve(ctx, args[1:], narrate)
	}
	switch {
	case err == nil, errors.Is(err, flag.ErrHelp):
		return 0
	case errors.Is(err, errUsage):
		fmt.Fprintln(os.Stderr, err)
		return 2
	}
	fmt.Fprintln(os.Stderr, "replicated-queue:", err)
	return 1
}
