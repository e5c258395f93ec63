//go:build linux

package rig

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/isis-go/toolkit/internal/procs"
	"github.com/isis-go/toolkit/isis"
)

// Flags are a daemon's, by name. An empty one is left out.
type Flags map[string]string

// Site is a daemon, through all its restarts. Its fields may be changed before any Start.
type Site struct {
	Name    string
	Program Program
	Host    *Host
	Flags   Flags // these beat the cluster's
	Socket  string

	cluster *Cluster
	log     string // of every run
	process *procs.Child
}

// Sites is a set of them.
type Sites []*Site

// Without returns the rest.
func (ss Sites) Without(out ...*Site) Sites {
	return slices.DeleteFunc(slices.Clone(ss), func(s *Site) bool { return slices.Contains(out, s) })
}

// String gives the names, sorted.
func (ss Sites) String() string {
	var names []string
	for _, s := range ss {
		names = append(names, s.Name)
	}
	return nameSet(names)
}

func nameSet(names []string) string { return strings.Join(slices.Sorted(slices.Values(names)), ",") }

// Addr is where other sites dial.
func (s *Site) Addr() string { return s.Host.IP + ":7400" }

// WebAddr is that of its HTTP endpoints.
func (s *Site) WebAddr() string { return s.Host.IP + ":7480" }

// Start runs the daemon, and does not wait for it.
func (s *Site) Start() time.Time {
	c := s.cluster
	c.t.Helper()
	flags := Flags{"name": s.Name, "listen": s.Addr(), "http": s.WebAddr(), "socket": s.Socket}
	maps.Copy(flags, c.Flags)
	maps.Copy(flags, s.Flags)
	args := []string{string(s.Program)}
	for name, value := range flags {
		if value != "" {
			args = append(args, "--"+name+"="+value)
		}
	}
	if c.resolvConf != "" {
		const bind = `mount --bind "$0" /etc/resolv.conf && exec "$@"`
		args = append([]string{"unshare", "--mount", "sh", "-c", bind, c.resolvConf}, args...)
	}
	log, err := os.OpenFile(s.log, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
	Must(c.t, err)
	defer log.Close()
	_, err = fmt.Fprintf(log, "{\"msg\":%q}\n", logStart)
	Must(c.t, err)

	cmd, before := exec.Command(args[0], args[1:]...), time.Now()
	cmd.Stderr, cmd.Env = log, []string{"PATH=" + os.Getenv("PATH"), "GODEBUG=netdns=go"}
	s.process, err = s.Host.ns.Start("site "+s.Name, cmd)
	Must(c.t, err)
	c.t.Cleanup(s.process.Kill)
	return before
}

// Signal returns a time just before the signal.
func (s *Site) Signal(signal syscall.Signal) time.Time {
	s.cluster.t.Helper()
	before := time.Now()
	if err := s.process.Signal(signal); err != nil {
		s.cluster.t.Fatalf("site %s ended by itself: %v", s.Name, err)
	}
	return before
}

// Kill sends SIGKILL, and waits for the process to end.
func (s *Site) Kill() time.Time {
	s.cluster.t.Helper()
	before := s.Signal(syscall.SIGKILL)
	s.Wait()
	return before
}

// Wait returns the daemon's exit code.
func (s *Site) Wait() int {
	s.cluster.t.Helper()
	ctx, cancel := context.WithTimeout(context.Background(), Patience)
	defer cancel()
	state, err := s.process.Exit(ctx)
	Must(s.cluster.t, err)
	return state.ExitCode()
}

func (s *Site) get(path string) ([]byte, error) {
	response, err := s.cluster.web.Get("http://" + s.WebAddr() + path)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return nil, fmt.Errorf("%s of site %s: %s", path, s.Name, response.Status)
	}
	return io.ReadAll(response.Body)
}

func (s *Site) status() (status isis.Status, err error) {
	body, err := s.get("/status")
	if err == nil {
		err = json.Unmarshal(body, &status)
	}
	return status, err
}

// Status waits for the daemon to answer.
func (s *Site) Status() isis.Status {
	s.cluster.t.Helper()
	return s.Await("its status", func(isis.Status) bool { return true })
}

// Await waits for a status that meets the condition.
func (s *Site) Await(what string, condition func(isis.Status) bool) (status isis.Status) {
	s.cluster.t.Helper()
	Await(s.cluster.t, "site "+s.Name+" to show "+what, func() (err error) {
		if status, err = s.status(); err == nil && !condition(status) {
			err = fmt.Errorf("it shows %+v", status)
		}
		return err
	})
	return status
}

// NewSite makes a site on a new host. It does not start it, or count it among the cluster's Sites.
func (c *Cluster) NewSite(name string) *Site {
	c.t.Helper()
	s := &Site{Name: name, Program: c.isisd, Host: c.NewHost(), cluster: c}
	base := filepath.Join(c.Dir, name+"-"+s.Host.IP)
	s.Socket, s.log = base+".sock", base+".log"
	c.made = append(c.made, s)
	return s
}
