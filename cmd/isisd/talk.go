package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/isis-go/toolkit/cmd/isisd/internal/terminal"
	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/isis"
)

func joinCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "join GROUP", Short: "Print a group's views and messages, and cast each line typed", Args: takes("GROUP"),
		Long: `Join a group, creating it if need be. Print its views and messages, and cast each line of the input.

It leaves at Ctrl-C or at the end of the input. If the input is an empty file or pipe, it only listens.`,
		Example: "  isisd join chat\n  isisd join chat </dev/null >chat.log\n" +
			"  isisd join ledger --kind sequenced --resilience 1",
	}
	c, kind := newClient(cmd), addKindFlag(cmd)
	cmd.ValidArgsFunction = c.completeGroup
	degree := cmd.Flags().Int("resilience", 0,
		"how many member `sites` may fail at once and lose no sequenced cast; fixed when the group is created "+
			"(default: wait for a majority)")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		var options []isis.JoinOption
		if *degree < 0 {
			return exitError{exitUsage, fmt.Errorf("--resilience is %d, and must not be negative", *degree)}
		} else if cmd.Flags().Changed("resilience") {
			options = append(options, isis.Resilience(*degree))
		}
		p, err := c.dial(cmd, "join")
		if err != nil {
			return err
		}
		defer release(p)
		if err := converse(cmd, p, args[0], kind, options); cmd.Context().Err() == nil {
			return err
		}
		return nil // interrupted
	}
	return cmd
}

func converse(cmd *cobra.Command, p *isis.Process, name string, kind *kindFlag, options []isis.JoinOption) error {
	ctx := cmd.Context()
	show := func(line string) { _, _ = fmt.Fprintln(cmd.OutOrStdout(), terminal.Escape(line)) }
	group, err := p.Join(ctx, name, isis.Handler{
		View: func(_ context.Context, v isis.View) { show(viewText(v)) },
		Message: func(_ context.Context, m *isis.Message) {
			show(m.From.String() + ": " + string(m.Body))
			if m.IsCall() {
				_ = m.Decline() // so that looking on does not hold up a caller
			}
		},
	}, options...)
	if err != nil {
		return err
	}
	finished := make(chan error, 1)
	go func() {
		lines, err := eachLine(cmd.InOrStdin(), func(line []byte) error { return kind.cast(ctx, p, name, line) })
		if err != nil || lines > 0 || terminal.Is(cmd.InOrStdin()) {
			finished <- err
		}
	}()
	select {
	case err := <-finished:
		return errors.Join(err, group.Leave(ctx))
	case <-p.Done():
		return p.Err()
	case <-ctx.Done():
		return nil
	}
}

func eachLine(in io.Reader, use func([]byte) error) (count int, err error) {
	lines := bufio.NewScanner(in)
	for lines.Buffer(nil, ids.MaxBody+len("\r\n")); lines.Scan(); count++ {
		if err := use(lines.Bytes()); err != nil {
			return count, err
		}
	}
	if err := lines.Err(); err != nil {
		return count, fmt.Errorf("line %d of the input: %w", count+1, err)
	}
	return count, nil
}

func viewText(v isis.View) string {
	parts := []string{fmt.Sprintf("view %d of %s: %s", v.ID, v.Group, processList(v.Members))}
	for i, changed := range [][]isis.ProcessID{v.Joined, v.Left, v.Failed} {
		if len(changed) > 0 {
			parts = append(parts, []string{"joined ", "left ", "failed "}[i]+processList(changed))
		}
	}
	if v.Gap {
		parts = append(parts, "gap: those that failed may have delivered sequenced casts that are lost")
	}
	return strings.Join(parts, "; ")
}

func sendCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "send GROUP TEXT", Short: "Cast one message to a group, and wait until every member's site holds it", Args: takes("GROUP", "TEXT"),
		Example: "  isisd send chat 'hello, all'\n  isisd send jobs checkpoint --kind gbcast",
	}
	c, kind := newClient(cmd), addKindFlag(cmd)
	cmd.ValidArgsFunction = c.completeGroup
	timeout := cmd.Flags().Duration("timeout", 10*time.Second, "give up after this long")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		ctx, cancel := context.WithTimeout(cmd.Context(), *timeout)
		defer cancel()
		p, err := c.dial(cmd, "send")
		if err != nil {
			return err
		}
		defer release(p)
		if err := kind.cast(ctx, p, args[0], []byte(args[1])); err != nil {
			return fmt.Errorf("not sent: %w", err)
		}
		if err := p.Flush(ctx); err != nil {
			return fmt.Errorf("the message may still be delivered: %w", err)
		}
		return nil
	}
	return cmd
}

func takes(names ...string) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		switch {
		case len(args) < len(names):
			return fmt.Errorf("%s needs %s", cmd.Name(), strings.Join(names[len(args):], " and "))
		case len(args) > len(names):
			return fmt.Errorf("unexpected argument %q: put a %s with spaces in quotes", args[len(names)], names[len(names)-1])
		}
		return nil
	}
}

// completeGroup offers the groups that exist.
func (c *client) completeGroup(cmd *cobra.Command, args []string, _ string) (groups []string, _ cobra.ShellCompDirective) {
	if len(args) == 0 && cmd.PreRunE(cmd, nil) == nil {
		status, _, _ := c.status(cmd.Context()) // without a daemon there is nothing to offer
		for _, group := range status.Groups {
			// Completion scripts hand words to the shell, and anyone can name a group.
			if !strings.ContainsAny(terminal.Escape(group.Name), "\\$`'\";&|<>(){}*?! ") {
				groups = append(groups, group.Name)
			}
		}
	}
	return groups, cobra.ShellCompDirectiveNoFileComp
}
