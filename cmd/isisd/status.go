package main

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"github.com/isis-go/toolkit/cmd/isisd/internal/terminal"
	"github.com/isis-go/toolkit/isis"
)

func statusCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "status", Short: "Show the site, whom it reaches, and what it waits for", Args: cobra.NoArgs,
		Example: "  isisd status\n  isisd status --json\n  until isisd status --check >/dev/null; do sleep 1; done",
	}
	c := newClient(cmd)
	asJSON := cmd.Flags().Bool("json", false, "print everything, as JSON")
	check := cmd.Flags().Bool("check", false, "exit with 4 unless the site is primary")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		status, raw, err := c.status(cmd.Context())
		if err != nil {
			return err
		}
		if *asJSON {
			indented, _ := json.MarshalIndent(raw, "", "  ") // it has been parsed once
			_, err = fmt.Fprintln(cmd.OutOrStdout(), terminal.EscapeJSON(string(indented)))
		} else {
			err = printStatus(cmd.OutOrStdout(), status)
		}
		if err == nil && *check && status.State != isis.Primary {
			return exitError{code: exitNotReady}
		}
		return err
	}
	return cmd
}

func headline(s isis.Status) string {
	return terminal.Escape(cmp.Or(s.Explanation, fmt.Sprintf("site %q is %s", s.Site, s.State)))
}

// The text is for a glance, and --json has the rest.
const (
	groupsShown  = 20
	membersShown = 8
	viewsShown   = 5
)

func printStatus(out io.Writer, s isis.Status) error {
	w := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	row := func(cells ...any) {
		texts := make([]string, len(cells))
		for i, cell := range cells {
			texts[i] = terminal.Escape(fmt.Sprint(cell))
		}
		_, _ = fmt.Fprintln(w, strings.Join(texts, "\t")) // Flush reports errors
	}
	traffic := map[bool]string{true: "encrypted", false: "not encrypted"}[s.Encrypted]
	row("Site", fmt.Sprintf("%s at %s, %s", s.Site, s.Addr, traffic))
	if s.Cluster != "" {
		row("Cluster", s.Cluster)
	}
	if row("State", s.State); s.Explanation != "" {
		row("", s.Explanation)
	}
	if s.View != 0 {
		row("View", s.View)
	}
	if s.Level != 0 {
		row("Level", levelText(s))
	}
	row("Processes", fmt.Sprintf("%d here, with a backlog of %d bytes", s.Processes, s.Backlog.Bytes))

	if sites := slices.Concat(s.Sites, s.Others); len(sites) > 0 {
		row()
		row("SITE", "ADDRESS", "IN VIEW", "LINK")
		for i, site := range sites {
			row(site.Name, cmp.Or(site.Addr, "-"), map[bool]string{true: "yes", false: "no"}[i < len(s.Sites)], linkText(site))
		}
	}
	if len(s.Groups) > 0 {
		row()
		row("GROUP", "VIEW", "MEMBERS")
		for _, group := range s.Groups[:min(len(s.Groups), groupsShown)] {
			row(group.Name, group.View, processList(group.Members))
		}
		if more := len(s.Groups) - groupsShown; more > 0 {
			row(fmt.Sprintf("and %d more", more))
		}
	}
	if len(s.History) > 0 {
		row()
		row("VIEW", "TIME", "SITES", "REASON")
		for _, change := range s.History[max(0, len(s.History)-viewsShown):] {
			row(change.View, change.Time.Local().Format(time.DateTime), len(change.Sites), change.Reason)
		}
	}
	return w.Flush()
}

func linkText(site isis.SiteStatus) string {
	text := string(site.Link)
	if site.Via != "" {
		text += " through " + site.Via
	}
	if site.Reason != "" {
		text += ": " + site.Reason
	}
	return text
}

func processList(processes []isis.ProcessID) string {
	var names []string
	for _, p := range processes[:min(len(processes), membersShown)] {
		names = append(names, p.String())
	}
	if more := len(processes) - membersShown; more > 0 {
		names = append(names, fmt.Sprintf("and %d more", more))
	}
	return strings.Join(names, ", ")
}
