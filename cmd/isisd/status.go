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
		Use: "status", Short: "Show the site, whom it reaches, what it waits for, and who is slow",
		Args:    cobra.NoArgs,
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
	lagsShown    = 10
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
	if text := holdupText(s.Lags); text != "" {
		row("Held up", text)
	}

	if sites := slices.Concat(s.Sites, s.Others); len(sites) > 0 {
		row()
		row("SITE", "ADDRESS", "IN VIEW", "LINK", "ROUND TRIP")
		for i, site := range sites {
			inView := map[bool]string{true: "yes", false: "no"}[i < len(s.Sites)]
			row(site.Name, cmp.Or(site.Addr, "-"), inView, linkText(site), durationText(site.RoundTrip))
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
	if len(s.Lags) > 0 {
		row()
		row("BEHIND", "IN GROUP", "UNHELD", "AGE", "UNREAD", "HOLDUP")
		for _, lag := range s.Lags[:min(len(s.Lags), lagsShown)] {
			row(lag.Member, lag.Group, sizeText(lag.Unheld), durationText(lag.Age), sizeText(lag.Unread),
				cmp.Or(lag.Holdup, "-"))
		}
		if more := len(s.Lags) - lagsShown; more > 0 {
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

// holdupText names the worst holdup and counts the rest, or is empty.
func holdupText(lags []isis.Lag) string {
	holdups := slices.DeleteFunc(slices.Clone(lags), func(lag isis.Lag) bool { return lag.Holdup == "" })
	if len(holdups) == 0 {
		return ""
	}
	worst := holdups[0]
	text := fmt.Sprintf("group %q waits for %s", worst.Group, worst.Member)
	switch worst.Holdup {
	case isis.SlowLink:
		text += fmt.Sprintf(": site %q, or the link to it, is slow", worst.Member.Site())
	case isis.SlowProcess:
		text += ": the process is slow to handle its messages"
	}
	if more := len(holdups) - 1; more > 0 {
		text += fmt.Sprintf(" (and %d more)", more)
	}
	return text
}

func durationText(d time.Duration) string {
	if d == 0 {
		return "-"
	}
	unit := time.Microsecond
	for d >= 1000*unit { // three digits
		unit *= 10
	}
	return d.Round(unit).String()
}

func sizeText(bytes int64) string {
	switch {
	case bytes == 0:
		return "-"
	case bytes < 1e6:
		return fmt.Sprintf("%.1f kB", float64(bytes)/1e3)
	}
	return fmt.Sprintf("%.1f MB", float64(bytes)/1e6)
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
