//go:build linux

package main

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"

	"github.com/isis-go/toolkit/internal/procs"
	"github.com/isis-go/toolkit/tests/durable/node"
	"github.com/isis-go/toolkit/tests/internal/rig"
)

// system is what is measured.
type system string

const (
	ours       system = "ours"
	etcd       system = "etcd"
	dragonboat system = "dragonboat"
)

// Dragonboat reads this from its working directory. With its default queues it drops proposals at 1,024 clients.
const (
	dragonboatFile     = "dragonboat-soft-settings.json"
	dragonboatSettings = `{"ReceiveQueueLength": 8192, "SendQueueLength": 8192}`
)

func (h *host) nodeCommand() *exec.Cmd {
	cmd := procs.Self()
	if h.system != ours {
		cmd = exec.Command(h.t.peers)
	}
	if h.system == dragonboat {
		rig.Must(h.t, os.WriteFile(filepath.Join(h.dir, dragonboatFile), []byte(dragonboatSettings), 0o600))
	}
	return h.settle(cmd)
}

// etcdCommand sets nothing but names and addresses.
func (h *host) etcdCommand() *exec.Cmd {
	var members []string
	for i, name := range node.Names {
		members = append(members, name+"=http://"+h.place.Addr(i))
	}
	peers, clients := "http://"+h.place.Addr(h.place.Self), "http://"+h.place.ClientAddr()
	return h.settle(exec.Command(h.t.etcd, "--name", h.name, "--data-dir", "etcd",
		"--listen-peer-urls", peers, "--initial-advertise-peer-urls", peers,
		"--listen-client-urls", clients, "--advertise-client-urls", clients,
		"--initial-cluster", strings.Join(members, ",")))
}

// settle gives every program the same collector. A peer inherits no environment, which could hold settings or a proxy.
func (h *host) settle(cmd *exec.Cmd) *exec.Cmd {
	cmd.Dir, cmd.Env = h.dir, append(cmd.Env, fmt.Sprint("GOGC=", h.t.gogc), "GOMEMLIMIT=off")
	return cmd
}
