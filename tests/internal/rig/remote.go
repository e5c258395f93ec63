//go:build linux

package rig

import (
	"net"
	"net/rpc"
	"os"
	"os/exec"
	"syscall"

	"github.com/isis-go/toolkit/internal/procs"
	"github.com/isis-go/toolkit/tests/internal/router"
)

// StartRemote starts a process that calls Obey, and that lasts until t cleans up. It has ordinary priority, whatever
// this one has. Calls to it use no network, so no fault delays them.
func (n *Namespace) StartRemote(t T, name string, cmd *exec.Cmd) (*procs.Child, *rpc.Client) {
	fds, err := syscall.Socketpair(syscall.AF_UNIX, syscall.SOCK_STREAM|syscall.SOCK_CLOEXEC, 0)
	Must(t, err)
	ours, theirs := os.NewFile(uintptr(fds[0]), "ours"), os.NewFile(uintptr(fds[1]), "theirs")
	defer ours.Close()
	defer theirs.Close()

	cmd.ExtraFiles = []*os.File{theirs}
	Must(t, n.Do(router.Relax))
	child, err := n.Start(name, cmd)
	Must(t, err)
	t.Cleanup(child.Kill)

	conn, err := net.FileConn(ours)
	Must(t, err)
	client := rpc.NewClient(conn)
	t.Cleanup(func() { _ = client.Close() })
	return child, client
}

// Obey serves the receiver's methods to the process that called StartRemote, until that hangs up.
func Obey(receiver any) error {
	conn, err := net.FileConn(os.NewFile(3, "commands"))
	if err != nil {
		return err
	}
	if err := rpc.Register(receiver); err != nil {
		return err
	}
	rpc.ServeConn(conn)
	return nil
}
