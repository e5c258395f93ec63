package main

import (
	"errors"
	"fmt"
	"os"
	"os/signal"
	"runtime"
	"runtime/debug"
	"strings"
	"syscall"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
	"go.uber.org/zap"

	"github.com/isis-go/toolkit/cmd/isisd/internal/config"
	"github.com/isis-go/toolkit/cmd/isisd/internal/daemon"
	"github.com/isis-go/toolkit/cmd/isisd/internal/spelling"
	"github.com/isis-go/toolkit/internal/logs"
)

func newRoot() *cobra.Command {
	var settings config.Settings
	flags := settings.Flags()
	root := &cobra.Command{
		Use:   "isisd",
		Short: "Run this machine's site of an ISIS cluster",
		Long: `Run this machine's site of an ISIS cluster. Local programs attach to it through a Unix socket.

Each flag is also an environment variable (--fail-after is ISISD_FAIL_AFTER) and a key of the
config file. A flag beats the environment, which beats the file.

Exit codes: 0 done, 1 failed, 2 bad usage or settings, 3 no daemon at the socket, 4 the site is
joining or stalled.`,
		Example: `  # A cluster of one site, with a status page
  isisd --http 7480

  # One of three machines, which share a secret made by "isisd keygen"
  isisd --name a --listen 10.0.0.1 --seeds 10.0.0.1,10.0.0.2,10.0.0.3 --expect 3 \
        --secret-file /etc/isisd/secret --data-dir /var/lib/isisd`,
		Version: version(), Args: noCommand, SilenceErrors: true, SilenceUsage: true,
		RunE: func(cmd *cobra.Command, _ []string) error { return runSite(cmd, &settings, flags) },
	}
	root.Flags().SortFlags = false
	root.Flags().AddFlagSet(flags)
	root.SetFlagErrorFunc(suggestFlag)
	root.AddCommand(statusCommand(), joinCommand(), sendCommand(), forceCommand(), raiseLevelCommand(),
		inspectCommand(), benchCommand(), keygenCommand(), versionCommand())
	completes(root, "log-level", "debug", "info", "warn", "error")
	return root
}

func runSite(cmd *cobra.Command, settings *config.Settings, flags *pflag.FlagSet) error {
	if err := settings.Resolve(flags, os.Environ()); err != nil {
		return exitError{exitUsage, err}
	}
	// The daemon outlives the reader of its log. The other commands keep SIGPIPE, as `isisd status | head` needs.
	signal.Ignore(syscall.SIGPIPE)
	queue := logs.NewQueue(daemon.NewLogger(cmd.ErrOrStderr(), settings.LogLevel))
	defer queue.Close()
	log := queue.Logger()
	for _, stray := range config.Strays(flags, os.Environ()) {
		log.Warn("unknown environment variable", zap.String("name", stray))
	}
	err := daemon.Run(cmd.Context(), *settings, log)
	if err == nil {
		return nil
	}
	if _, ok := errors.AsType[daemon.SettingsError](err); ok {
		return exitError{exitUsage, err}
	}
	log.Error("isisd failed", zap.Error(err))
	return exitError{code: exitFailed}
}

func noCommand(root *cobra.Command, args []string) error {
	if len(args) == 0 {
		return nil
	}
	if seeds := root.Flags().Lookup("seeds"); seeds.Changed {
		return fmt.Errorf("unexpected argument %q: put a list of seeds with spaces in quotes", args[0])
	}
	var names []string
	for _, cmd := range root.Commands() {
		if !cmd.Hidden {
			names = append(names, cmd.Name())
		}
	}
	return fmt.Errorf("unknown command %q; the nearest is %q", args[0], spelling.Nearest(args[0], names))
}

func suggestFlag(cmd *cobra.Command, err error) error {
	typed, unknown := strings.CutPrefix(err.Error(), "unknown flag: --")
	if !unknown {
		return err
	}
	var names []string
	cmd.Flags().VisitAll(func(f *pflag.Flag) { names = append(names, f.Name) })
	return fmt.Errorf("%w; the nearest is --%s", err, spelling.Nearest(typed, names))
}

func completes(cmd *cobra.Command, flag string, words ...string) {
	cobra.CheckErr(cmd.RegisterFlagCompletionFunc(flag, cobra.FixedCompletions(words, cobra.ShellCompDirectiveNoFileComp)))
}

func keygenCommand() *cobra.Command {
	return &cobra.Command{
		Use: "keygen", Short: "Print a new secret", Args: cobra.NoArgs,
		Example: "  (umask 077; isisd keygen > /etc/isisd/secret)",
		RunE: func(cmd *cobra.Command, _ []string) error {
			_, err := fmt.Fprintln(cmd.OutOrStdout(), config.NewSecret())
			return err
		},
	}
}

func versionCommand() *cobra.Command {
	return &cobra.Command{
		Use: "version", Short: "Print the version", Args: cobra.NoArgs, Example: "  isisd version",
		RunE: func(cmd *cobra.Command, _ []string) error {
			_, err := fmt.Fprintln(cmd.OutOrStdout(), "isisd version", version())
			return err
		},
	}
}

func version() string {
	module := "(unknown)"
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		module = info.Main.Version
	}
	return fmt.Sprintf("%s %s %s/%s", module, runtime.Version(), runtime.GOOS, runtime.GOARCH)
}
