// Package config gathers the daemon's settings. A flag beats the environment, which beats the file.
package config

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/spf13/pflag"
	"go.uber.org/zap/zapcore"

	"github.com/isis-go/toolkit/cmd/isisd/internal/spelling"
	"github.com/isis-go/toolkit/internal/ids"
)

// Settings is all that an operator can set.
type Settings struct {
	Name, Cluster     string
	Listen, Advertise string
	Seeds             []string
	Expect, Level     int
	Socket            string
	SocketMode        fs.FileMode
	MaxClients        int
	DataDir           string
	SecretFile        string
	Insecure          bool
	HTTP              string
	FailAfter         time.Duration
	RefusedAfter      time.Duration
	StallAfter        time.Duration
	LogLevel          zapcore.Level
	File              string
}

// Flags sets s to the defaults, and returns flags that write to it. They parse the environment and the file too.
func (s *Settings) Flags() *pflag.FlagSet {
	*s = Settings{
		Listen: "127.0.0.1:" + sitePort, Socket: DefaultSocket(), SocketMode: 0o600, MaxClients: 1024,
		FailAfter: 2 * time.Second, StallAfter: 10 * time.Second,
	}
	f := pflag.NewFlagSet("isisd", pflag.ContinueOnError)
	f.SortFlags = false
	f.Var(setting(&s.Name, parseName), "name", "this site's `name`, unique in the cluster (default: from its address)")
	f.Var(setting(&s.Cluster, parseName), "cluster", "the cluster's `name`; sites of different clusters refuse each other")
	f.Var(setting(&s.Listen, parseListen), "listen", "the `host:port` on which other sites reach this one")
	f.Var(setting(&s.Advertise, parseAdvertise), "advertise", "the `host:port` that other sites should dial, if it differs")
	f.Var(&value[[]string]{&s.Seeds, parseSeeds, func(l []string) string { return strings.Join(l, ",") }, "list"},
		"seeds", "`addresses` of sites, separated by commas; one live site is enough")
	f.Var(setting(&s.Expect, parseCount(0, 64)), "expect", "found a cluster once `n` sites meet (default: join the seeds, or else run alone)")
	f.Var(setting(&s.Level, parseCount(0, int(ids.TopLevel))), "level",
		"found a cluster at no level above `n`, so that older releases can join it (default: the highest)")
	f.Var(pathSetting(&s.Socket), "socket", "`path` of the Unix socket for local programs")
	f.Var(&value[fs.FileMode]{&s.SocketMode, parseMode, func(m fs.FileMode) string { return fmt.Sprintf("%04o", uint32(m)) }, "mode"},
		"socket-mode", "the socket's permissions, in `octal`; 0660 admits the daemon's group")
	f.Var(setting(&s.MaxClients, parseCount(1, 1<<20)), "max-clients", "accept at most `n` connections to the socket")
	f.Var(pathSetting(&s.DataDir), "data-dir", "`directory` in which to remember the cluster across restarts")
	f.Var(pathSetting(&s.SecretFile), "secret-file", "`file` with the cluster's secret, or two during a rotation; SIGHUP rereads it")
	f.Var(setting(&s.Insecure, parseSwitch), "insecure", "listen beyond loopback with no authentication or encryption")
	f.Lookup("insecure").NoOptDefVal = "true"
	f.Var(setting(&s.HTTP, parseHTTP), "http", "serve the status page, health checks and metrics on `host:port`; a bare port means loopback")
	f.Var(setting(&s.FailAfter, parseDuration), "fail-after", "suspect a site that is silent for this `duration`")
	f.Var(setting(&s.RefusedAfter, parseDurationOrZero), "refused-after",
		"suspect a site whose port refuses connections for this `duration` (default: at once)")
	f.Var(setting(&s.StallAfter, parseDuration), "stall-after", "evict a process that takes no deliveries for this `duration`")
	f.Var(setting(&s.LogLevel, parseLevel), "log-level", "the least `level` to log: debug, info, warn or error (default info)")
	f.Var(pathSetting(&s.File), "config", "TOML `file` whose keys are these flags")
	return f
}

const envPrefix = "ISISD_"

func envName(flag string) string {
	return envPrefix + strings.ToUpper(strings.ReplaceAll(flag, "-", "_"))
}

// Resolve fills in what the command line did not set. The flags are those that Flags returned, already parsed.
func (s *Settings) Resolve(flags *pflag.FlagSet, environ []string) error {
	for _, name := range names(flags) {
		text, ok := lookup(environ, envName(name))
		if !ok || flags.Changed(name) {
			continue
		}
		if err := flags.Lookup(name).Value.Set(text); err != nil {
			return fmt.Errorf("%s: %w", envName(name), err)
		}
		flags.Lookup(name).Changed = true
	}
	if s.File != "" {
		text, err := readText(s.File)
		if err != nil {
			return fmt.Errorf("config file: %w", err)
		}
		if err := applyFile(flags, text, filepath.Dir(s.File)); err != nil {
			return fmt.Errorf("%s: %w", s.File, err)
		}
	}
	return nil
}

// lookup takes an empty variable as unset, which is how templates and container files leave out a value.
func lookup(environ []string, name string) (string, bool) {
	for _, entry := range slices.Backward(environ) {
		if text, ok := strings.CutPrefix(entry, name+"="); ok {
			return text, strings.TrimSpace(text) != ""
		}
	}
	return "", false
}

// Strays describes the ISISD_ variables that mean nothing. They are not errors, because Kubernetes makes up such
// variables for a service named isisd.
func Strays(flags *pflag.FlagSet, environ []string) []string {
	var known, strays []string
	for _, name := range names(flags) {
		known = append(known, envName(name))
	}
	for _, entry := range environ {
		name, _, _ := strings.Cut(entry, "=")
		rest, ours := strings.CutPrefix(name, envPrefix)
		if ours && !slices.Contains(known, name) && !strings.HasPrefix(rest, "PORT") && !strings.HasPrefix(rest, "SERVICE_") {
			strays = append(strays, fmt.Sprintf("%s (did you mean %s?)", name, spelling.Nearest(name, known)))
		}
	}
	return strays
}

func names(flags *pflag.FlagSet) (list []string) {
	flags.VisitAll(func(f *pflag.Flag) { list = append(list, f.Name) })
	return list
}

// DefaultSocket lies in a directory that is the user's alone.
func DefaultSocket() string {
	dir := os.Getenv("XDG_RUNTIME_DIR")
	if dir == "" {
		dir = filepath.Join(os.TempDir(), "isisd")
		if uid := os.Getuid(); uid >= 0 { // Windows has none, and a temporary directory for each user
			dir = fmt.Sprintf("%s-%d", dir, uid)
		}
	}
	return filepath.Join(dir, "isisd.sock")
}
