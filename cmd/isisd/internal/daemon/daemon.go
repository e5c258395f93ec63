// Package daemon runs a site, with a socket for local programs and an HTTP server for operators.
package daemon

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"os"
	"os/signal"
	"path/filepath"
	"strings"
	"syscall"
	"time"

	"go.uber.org/zap"
	"golang.org/x/net/netutil"

	"github.com/isis-go/toolkit/cmd/isisd/internal/config"
	"github.com/isis-go/toolkit/internal/site/store"
	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/isishttp"
)

// maxWebClients keeps HTTP from using up the descriptors that the site needs.
const maxWebClients = 256

// SettingsError is a failure that starting again with the same settings will not mend.
type SettingsError struct{ error }

// Run serves until ctx ends, and then leaves the cluster. It returns an error if the site cannot start, or stops by itself.
// At SIGHUP it reads the secret file again.
func Run(ctx context.Context, s config.Settings, log *zap.Logger) error {
	hangUps := make(chan os.Signal, 1)
	signal.Notify(hangUps, syscall.SIGHUP)
	defer signal.Stop(hangUps)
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
	if shutsOut(filepath.Dir(s.Socket), s.SocketMode) {
		log.Warn("the socket's directory shuts out users that --socket-mode admits: run chmod 755 on it",
			zap.String("directory", filepath.Dir(s.Socket)))
	}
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

	for {
		select {
		case <-site.Done():
			return inFlagTerms(site.Err())
		case <-hangUps:
			if err := reload(site, s.SecretFile, log); err != nil {
				log.Error("cannot reload the secrets, so they are unchanged", zap.Error(err))
			}
		case <-ctx.Done():
			log.Info("isisd is stopping")
			return inFlagTerms(site.Close())
		}
	}
}

func siteConfig(s config.Settings, log *zap.Logger) (isis.Config, error) {
	cfg := isis.Config{
		Name: s.Name, Cluster: s.Cluster, Listen: s.Listen, Advertise: s.Advertise, Seeds: s.Seeds, Expect: s.Expect,
		Level:     isis.Level(s.Level),
		FailAfter: s.FailAfter, StallAfter: s.StallAfter, Insecure: s.Insecure, DataDir: s.DataDir, Logger: log,
		RefusedAfter: s.RefusedAfter,
	}
	if s.SecretFile == "" {
		return cfg, nil
	}
	if s.Insecure {
		return cfg, fmt.Errorf("both --insecure and --secret-file (%s) are set: drop one", s.SecretFile)
	}
	var err error
	cfg.Secret, cfg.AcceptSecret, err = readSecrets(s.SecretFile, log)
	return cfg, err
}

func readSecrets(path string, log *zap.Logger) (secret, accept []byte, err error) {
	secrets, err := config.ReadSecrets(path)
	if err != nil {
		return nil, nil, err
	}
	if readableByAll(path) {
		log.Warn("every user can read the secret file: run chmod 600 on it", zap.String("file", path))
	}
	if len(secrets) > 1 {
		accept = secrets[1]
	}
	return secrets[0], accept, nil
}

func reload(site *isis.Site, path string, log *zap.Logger) error {
	if path == "" {
		log.Info("nothing to reload: SIGHUP rereads only --secret-file")
		return nil
	}
	secret, accept, err := readSecrets(path, log)
	if err != nil {
		return err
	}
	return inFlagTerms(site.SetSecrets(secret, accept))
}

var flagTerms = strings.NewReplacer(
	"isis: closed: ", "", "isis: ", "", ", or 0 for the default", ", or leave it out for the default",
	"Config.Name", "--name", "Config.Cluster", "--cluster", "Config.Listen", "--listen",
	"Config.Advertise", "--advertise", "Config.Seeds", "--seeds", "Config.Expect", "--expect",
	"Config.FailAfter", "--fail-after", "Config.StallAfter", "--stall-after", "Config.Secret", "--secret-file",
	"Config.AcceptSecret", "the second line of --secret-file", "Config.Insecure", "--insecure", "Config.DataDir", "--data-dir",
	"Config.RefusedAfter", "--refused-after",
)

// inFlagTerms rewords an error of the library for an operator.
func inFlagTerms(err error) error {
	if err == nil {
		return nil
	}
	reworded := errors.New(flagTerms.Replace(err.Error()))
	if strings.HasPrefix(err.Error(), "isis: Config.") && !mayPass(err) {
		return SettingsError{reworded}
	}
	return reworded
}

// mayPass reports whether a setting failed because of the machine's state: a port in use, a disk that does not answer,
// or a resolver that is not up yet.
func mayPass(err error) bool {
	_, fromSystem := errors.AsType[syscall.Errno](err)
	lookup, fromResolver := errors.AsType[*net.DNSError](err)
	return fromSystem || errors.Is(err, store.ErrDisk) || fromResolver && !lookup.IsNotFound
}
