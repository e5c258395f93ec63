package main

import (
	"context"
	"errors"
	"strings"

	"github.com/spf13/cobra"

	"github.com/isis-go/toolkit/isis/replica"
)

func inspectCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "inspect DIR|BACKUP", Short: "Show a replica's directory or a backup", Args: cobra.ExactArgs(1),
		Long: `Show a replica's directory or a backup: the group, its seats, the index, any damage, and the state
as JSON. A directory's state is as of its snapshot, and --json lists the operations since.

It needs no daemon and changes nothing, so the replica may be running. "-" reads a backup from
standard input. The exit code is 1 if there is damage.`,
		Example: `  isisd inspect /var/lib/savings
  isisd inspect savings.backup --json | jq .state
  gunzip < savings.backup.gz | isisd inspect -`,
	}
	asJSON := cmd.Flags().Bool("json", false, "print everything, as one JSON document")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		format := replica.InspectText
		if *asJSON {
			format = replica.InspectJSON
		}
		result := make(chan error, 1)
		go func() { // so that Ctrl-C need not wait for a pipe or a large state
			if args[0] == "-" {
				result <- replica.InspectBackup(cmd.OutOrStdout(), cmd.InOrStdin(), format)
			} else {
				result <- replica.Inspect(cmd.OutOrStdout(), args[0], format)
			}
		}()
		select {
		case err := <-result:
			if err != nil {
				return errors.New(strings.TrimPrefix(err.Error(), "replica: "))
			}
			return nil
		case <-cmd.Context().Done():
			return context.Cause(cmd.Context())
		}
	}
	return cmd
}
