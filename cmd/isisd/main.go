// Isisd runs one site of an ISIS cluster, and lets local programs in any language attach to it. Its other commands
// look at a running site and talk to its groups. See docs/isisd.md.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"strings"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/isis-go/toolkit/cmd/isisd/internal/collector"
	"github.com/isis-go/toolkit/cmd/isisd/internal/terminal"
	"github.com/isis-go/toolkit/isis"
)

// The exit codes.
const (
	exitFailed   = 1
	exitUsage    = 2
	exitNoDaemon = 3
	exitNotReady = 4
)

// exitError is an error with an exit code. One without a cause has been reported already.
type exitError struct {
	code  int
	cause error
}

func (e exitError) Error() string { return fmt.Sprint(e.cause) }

func main() {
	abortOnCrash()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // a second signal ends the program at once
	go collector.Tune(ctx)
	os.Exit(execute(ctx, newRoot()))
}

// execute runs the command line, and returns the exit code.
func execute(ctx context.Context, root *cobra.Command) int {
	parsed := false
	root.PersistentPreRun = func(*cobra.Command, []string) { parsed = true }
	cmd, err := root.ExecuteContextC(ctx)
	if err == nil {
		return 0
	}
	exit, ok := errors.AsType[exitError](err)
	switch {
	case ok:
	case !parsed:
		exit = exitError{exitUsage, fmt.Errorf("%w (see `%s --help`)", err, cmd.CommandPath())}
	case errors.Is(err, isis.ErrNoQuorum):
		exit = exitError{exitNotReady, err}
	default:
		exit = exitError{exitFailed, err}
	}
	if exit.cause != nil {
		complain(cmd, terminal.Escape(strings.ReplaceAll(exit.Error(), "isis: ", "")))
	}
	return exit.code
}

// complain prints why a command failed. The daemon must give its exit code even if nobody reads its standard error.
func complain(cmd *cobra.Command, why string) {
	if cmd.HasParent() {
		cmd.PrintErrln("isisd:", why)
		return
	}
	signal.Ignore(syscall.SIGPIPE)
	printed := make(chan struct{})
	go func() {
		defer close(printed)
		cmd.PrintErrln("isisd:", why)
	}()
	select {
	case <-printed:
	case <-time.After(time.Second):
	}
}
