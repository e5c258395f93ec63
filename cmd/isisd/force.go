package main

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/isis-go/toolkit/cmd/isisd/internal/terminal"
)

func forceCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "force-primary", Short: "Carry on without a majority that is lost for good", Args: cobra.NoArgs,
		Long: `Make this site, and those that it reaches, a new primary without a majority of the last view.

Use it on one site that is stalled or waiting to recover, and only once the missing sites are known to
be down. What they alone held is lost. If they are in fact running, there will be two clusters.

It shows what it would do, and goes on only if you type "force" or give --yes.`,
		Example: "  isisd force-primary\n  isisd force-primary --yes --socket /run/isisd/isisd.sock",
	}
	c := newClient(cmd)
	yes := cmd.Flags().Bool("yes", false, "accept the loss without being asked")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		a, err := c.ask(cmd.Context(), request{Op: "plan_force"}, patience)
		if err != nil {
			return err
		}
		list := func(sites []string) string { return terminal.Escape(cmp.Or(strings.Join(sites, ", "), "none")) }
		_, err = fmt.Fprintf(cmd.OutOrStdout(), "Sites kept:       %s\nSites given up:   %s\n\n%s\n\n",
			list(a.Plan.Keep), list(a.Plan.Abandon), terminal.Escape(a.Plan.Warning))
		if err != nil {
			return err
		}
		if !*yes && !confirmed(cmd) {
			return errors.New("not confirmed, so nothing was changed")
		}
		// The daemon refuses the plan if the cluster changed while the operator was reading.
		if _, err := c.ask(cmd.Context(), request{Op: "force_primary", Plan: &a.Plan}, time.Minute); err != nil {
			return err
		}
		status, _, err := c.status(cmd.Context())
		if err != nil {
			return err
		}
		return printStatus(cmd.OutOrStdout(), status)
	}
	return cmd
}

func confirmed(cmd *cobra.Command) bool {
	cmd.PrintErr(`Type "force" to go on: `)
	typed := make(chan string, 1)
	go func() {
		line, _ := bufio.NewReader(cmd.InOrStdin()).ReadString('\n')
		typed <- line
	}()
	select {
	case line := <-typed:
		if !terminal.Is(cmd.InOrStdin()) {
			cmd.PrintErrln() // nothing echoed the line
		}
		return strings.TrimSpace(line) == "force"
	case <-cmd.Context().Done():
		return false
	}
}
