package main

import (
	"fmt"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/isis-go/toolkit/isis"
)

func raiseLevelCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "raise-level", Short: "End an upgrade, once every site runs this release", Args: cobra.NoArgs,
		Long: `Raise the cluster to the level that this site's release speaks. Run it once, at any site.

Until then the sites send and store only what the older release understands, and can be rolled back.
The level never falls, and afterwards a site of an older release is refused.`,
		Example: "  isisd status        # says when the level can rise\n  isisd raise-level",
	}
	c := newClient(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		before, _, err := c.status(cmd.Context())
		if err != nil {
			return err
		}
		if before.Speaks == 0 {
			return fmt.Errorf("site %q runs a release that speaks only level 1; upgrade every site first", before.Site)
		}
		if _, err := c.ask(cmd.Context(), request{Op: "raise_level"}, time.Minute); err != nil {
			return err
		}
		how := "now"
		if before.Level == before.Speaks {
			how = "already"
		}
		_, err = fmt.Fprintf(cmd.OutOrStdout(), "The cluster is %s at level %d.\n", how, before.Speaks)
		return err
	}
	return cmd
}

func levelText(s isis.Status) string {
	var older []string
	for _, site := range s.Sites {
		if site.Speaks != 0 && site.Speaks < s.Speaks {
			older = append(older, site.Name)
		}
	}
	switch {
	case s.CanRaiseTo != 0:
		return fmt.Sprintf(`%d; every site speaks %d, so "isisd raise-level" can raise it`, s.Level, s.CanRaiseTo)
	case s.Level < s.Speaks && len(older) > 0:
		return fmt.Sprintf("%d; it can rise to %d after an upgrade of %s", s.Level, s.Speaks, strings.Join(older, ", "))
	}
	return fmt.Sprint(s.Level)
}
