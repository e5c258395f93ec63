package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"os"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/isis-go/toolkit/cmd/isisd/internal/config"
	"github.com/isis-go/toolkit/cmd/isisd/internal/daemon"
	"github.com/isis-go/toolkit/isis"
)

// patience is how long a command waits for what a running daemon does at once.
const patience = 5 * time.Second

// client is how a command reaches the daemon. It finds the socket as the daemon does.
type client struct {
	settings config.Settings
	flags    *pflag.FlagSet
}

func newClient(cmd *cobra.Command) *client {
	c := new(client)
	c.flags = c.settings.Flags()
	socket, file := c.flags.Lookup("socket"), c.flags.Lookup("config")
	socket.Usage, file.Usage = "`path` of the daemon's socket", "the daemon's TOML `file`, to take the socket from"
	cmd.Flags().AddFlag(socket)
	cmd.Flags().AddFlag(file)
	cmd.PreRunE = func(*cobra.Command, []string) error {
		if err := c.settings.Resolve(c.flags, os.Environ()); err != nil {
			return exitError{exitUsage, err}
		}
		return daemon.CheckSocket(c.settings.Socket)
	}
	return c
}

// request and answer are the part of the text protocol that is about the site.
type request struct {
	ID   int             `json:"id"`
	Op   string          `json:"op"`
	Plan *isis.ForcePlan `json:"plan,omitempty"`
}

type answer struct {
	Error  string          `json:"error"`
	Status json.RawMessage `json:"status"`
	Plan   isis.ForcePlan  `json:"plan"`
}

func (c *client) ask(ctx context.Context, r request, limit time.Duration) (a answer, err error) {
	ctx, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	conn, err := new(net.Dialer).DialContext(ctx, "unix", c.settings.Socket)
	if err != nil {
		return a, c.noDaemon(err)
	}
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { _ = conn.SetDeadline(time.Now()) })()
	if err = json.NewEncoder(conn).Encode(r); err == nil {
		err = json.NewDecoder(conn).Decode(&a)
	}
	if err != nil {
		return a, c.noDaemon(err)
	}
	if a.Error != "" {
		return a, errors.New(a.Error)
	}
	return a, nil
}

func (c *client) noDaemon(err error) error {
	if system, ok := errors.AsType[*net.OpError](err); ok {
		err = system.Err // the rest repeats the path
	}
	return exitError{exitNoDaemon, fmt.Errorf("no daemon answers at %s (%w): start isisd, or name its socket with --socket", c.settings.Socket, err)}
}

func (c *client) status(ctx context.Context) (status isis.Status, raw json.RawMessage, err error) {
	a, err := c.ask(ctx, request{Op: "status"}, patience)
	if err != nil {
		return status, nil, err
	}
	return status, a.Status, json.Unmarshal(a.Status, &status)
}

// dial attaches a process, and says so if it will have to wait for the site.
func (c *client) dial(cmd *cobra.Command, name string, opts ...isis.ProcessOption) (*isis.Process, error) {
	status, _, err := c.status(cmd.Context())
	if err != nil {
		return nil, err
	}
	if status.State != isis.Primary {
		cmd.PrintErrln("waiting:", headline(status))
	}
	return isis.Dial(cmd.Context(), c.settings.Socket, name, opts...)
}

// release closes a process, but not for longer than a person would wait on a stalled site.
func release(p *isis.Process) {
	go func() { _ = p.Close() }()
	select {
	case <-p.Done():
	case <-time.After(time.Second):
	}
}
