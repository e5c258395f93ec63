// Package daemon runs a site, with a socket for local programs and an HTTP server for operators.
package daemon

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"strings"
	"syscall"
	"time"

	"go.uber.org/zap"
	"golang.org/x/net/netutil"

	"github.com/isis-go/toolkit/cmd/isisd/internal/config"
	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/isishttp"
)

// maxWebClients keeps HTTP from using up the descriptors that the site needs.
const maxWebClients = 256

// SettingsError is a failure that starting again with the same settings will not mend.
type SettingsError struct{ error }

// Run serves until ctx ends, and then leaves the cluster. It returns an error if the site cannot start, or stops by itself.
func Run(ctx context.Context, s config.Settings, log *zap.Logger) error {
	cfg, err := siteConfig(s, log)
	if err != nil {
		return SettingsError{err}
	}
	// Whatever can fail comes before the site, so that a daemon that cannot run never disturbs the cluster.
	socket, err := listen(s.Socket, s.SocketMode)
	if err != nil {
		return err
	}
	defer socket.Close()
	var web net.Listener
	if s.HTTP != "" {
		if web, err = net.Listen("tcp", s.HTTP); err != nil {
			return fmt.Errorf("--http: %w", err)
		}
		defer web.Close()
	}
	site, err := isis.Open(cfg)
	if err != nil {
		return inFlagTerms(err)
	}

	fields := []zap.Field{zap.String("addr", site.Addr()), zap.String("socket", s.Socket)}
	if web != nil {
		server := &http.Server{
			Handler: isishttp.Handler(site), ErrorLog: zap.NewStdLog(sampled(log)), MaxHeaderBytes: 32 << 10,
			ReadTimeout: 10 * time.Second, WriteTimeout: 30 * time.Second, IdleTimeout: 2 * time.Minute,
		}
		go func() { _ = server.Serve(netutil.LimitListener(web, maxWebClients)) }() // returns only at Close
		defer server.Close()
		fields = append(fields, zap.String("http", "http://"+web.Addr().String()+"/"))
	}
	clients := serveClients(socket, site, s, sampled(log))
	defer clients.close()
	log.Info("isisd is running", fields...)

	select {
	case <-site.Done():
		return site.Err()
	case <-ctx.Done():
		log.Info("isisd is stopping")
		return site.Close()
	}
}

func siteConfig(s config.Settings, log *zap.Logger) (isis.Config, error) {
	cfg := isis.Config{
		Name: s.Name, Cluster: s.Cluster, Listen: s.Listen, Advertise: s.Advertise, Seeds: s.Seeds, Expect: s.Expect,
		FailAfter: s.FailAfter, StallAfter: s.StallAfter, Insecure: s.Insecure, DataDir: s.DataDir, Logger: log,
	}
	if s.SecretFile == "" {
		return cfg, nil
	}
	if s.Insecure {
		return cfg, fmt.Errorf("both --insecure and --secret-file (%s) are set: drop one", s.SecretFile)
	}
	secrets, err := config.ReadSecrets(s.SecretFile)
	if err != nil {
		return cfg, err
	}
	if readableByAll(s.SecretFile) {
		log.Warn("every user can read the secret file: run chmod 600 on it", zap.String("file", s.SecretFile))
	}
	if cfg.Secret = secrets[0]; len(secrets) > 1 {
		cfg.AcceptSecret = secrets[1]
	}
	return cfg, nil
}

var flagTerms = strings.NewReplacer(
	"isis: ", "", "Config.Name", "--name", "Config.Cluster", "--cluster", "Config.Listen", "--listen",
	"Config.Advertise", "--advertise", "Config.Seeds", "--seeds", "Config.Expect", "--expect",
	"Config.FailAfter", "--fail-after", "Config.StallAfter", "--stall-after", "Config.Secret", "--secret-file",
	"Config.AcceptSecret", "the second line of --secret-file", "Config.Insecure", "--insecure", "Config.DataDir", "--data-dir",
)

// inFlagTerms rewords an error of the library for an operator.
func inFlagTerms(err error) error {
	reworded := errors.New(flagTerms.Replace(err.Error()))
	_, fromSystem := errors.AsType[syscall.Errno](err) // such as a port in use, which may pass
	if strings.HasPrefix(err.Error(), "isis: Config.") && !fromSystem {
		return SettingsError{reworded}
	}
	return reworded
}
