//go:build linux

package main

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/sys/unix"
)

// makeScratch replaces s.dir with a new directory inside it.
func (s *settings) makeScratch() (dir string, err error) {
	var disk unix.Statfs_t
	if err := unix.Statfs(s.dir, &disk); err != nil {
		return "", fmt.Errorf("-dir %s: %w", s.dir, err)
	}
	if disk.Type == unix.TMPFS_MAGIC && !s.short {
		return "", fmt.Errorf("%s is in memory, where fsync does nothing: name a directory on a disk with -dir", s.dir)
	}
	if dir, err = filepath.Abs(s.dir); err != nil {
		return "", err
	}
	s.dir, err = os.MkdirTemp(dir, "durable")
	return s.dir, err
}

// prepare finds and builds what the cases need. Paths become absolute, since each host has its own working directory.
func (s *settings) prepare(ctx context.Context, chosen []benchCase) (err error) {
	if s.profiles != "" {
		if s.profiles, err = filepath.Abs(s.profiles); err != nil {
			return err
		}
		if err := os.MkdirAll(s.profiles, 0o755); err != nil {
			return err
		}
	}
	needs := func(peer system) bool {
		return !s.onlyOurs && slices.ContainsFunc(chosen, func(c benchCase) bool { return c.peer == peer })
	}
	if needs(etcd) || s.short && !s.onlyOurs {
		if err := s.findEtcd(ctx); err != nil && !s.short {
			return fmt.Errorf("install etcd (Debian's etcd-server, or conda-forge's etcd), name it with -etcd, "+
				"or leave out the peers with -only ours: %w", err)
		} else if err != nil {
			fmt.Fprintln(os.Stderr, "durable: leaving out the peers:", err)
			s.onlyOurs = true
		}
	}
	if !needs(etcd) && !needs(dragonboat) {
		return nil
	}
	s.peers = filepath.Join(s.dir, "peers")
	build := exec.CommandContext(ctx, "go", "build", "-tags", "peers", "-o", s.peers, "./peers")
	if out, err := build.CombinedOutput(); err != nil {
		return fmt.Errorf("building the peers, which needs tests/durable as the working directory: %w\n%s", err, out)
	}
	return nil
}

func (s *settings) findEtcd(ctx context.Context) (err error) {
	if s.etcd, err = exec.LookPath(s.etcd); err != nil {
		return err
	}
	if s.etcd, err = filepath.Abs(s.etcd); err != nil {
		return err
	}
	out, err := exec.CommandContext(ctx, s.etcd, "--version").Output()
	if err != nil {
		return fmt.Errorf("asking %s for its version: %w", s.etcd, err)
	}
	version, _, _ := strings.Cut(string(out), "\n")
	fmt.Fprintln(os.Stderr, "durable:", version)
	return nil
}
