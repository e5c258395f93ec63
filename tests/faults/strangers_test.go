//go:build faults

package faults

import (
	"bytes"
	"crypto/rand"
	"errors"
	"io"
	"net"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/site/socket"
	"github.com/isis-go/toolkit/internal/site/transport"
	"github.com/isis-go/toolkit/tests/internal/rig"
)

func TestNameClaimedTwice(t *testing.T) {
	c, load := loaded(t, 3)
	view := c.AwaitView(c.Sites)
	for _, holder := range byAge(c)[:2] {
		newcomer := c.NewSite(holder.Name)
		newcomer.Flags = rig.Flags{"expect": ""}
		started := newcomer.Start()
		if code := newcomer.Wait(); code != 1 || !strings.Contains(newcomer.Log(), "already has this name") {
			t.Errorf("the newcomer exited with %d", code)
		}
		recovered(t, "its start to its refusal", time.Since(started))
	}
	finishUnchanged(t, c, load, view)
}

// reuse kills a site, has a stranger take its address for a time, and brings the site back.
func reuse(t *testing.T, cause string, stranger func(c *rig.Cluster, gone *rig.Site) (remove func())) {
	c, load := loaded(t, 3)
	gone, rest := c.Sites[2], c.Sites[:2]
	load.Served(gone.Kill(), rest)
	view := c.AwaitView(rest)
	remove := stranger(c, gone)
	for _, s := range rest {
		s.AwaitLog(cause)
	}
	load.Served(time.Now(), rest)
	if now := c.AwaitView(rest); now != view {
		t.Errorf("the view went from %d to %d", view, now)
	}
	remove()
	recovered(t, "the start of the rightful site", load.Served(gone.Start(), c.Sites))
	unharmed(t, load, rest)
	load.Finish()
}

func TestAddressReused(t *testing.T) {
	t.Parallel()
	daemon := func(name, cause string, flags func(*rig.Cluster) rig.Flags) {
		t.Run(name, func(t *testing.T) {
			reuse(t, cause, func(c *rig.Cluster, gone *rig.Site) func() {
				s := c.NewSite("stranger")
				s.Host, s.Flags = gone.Host, flags(c)
				c.Break(rig.Refusal.Between(rig.Sites{s}, c.Sites[:2]))
				s.Start()
				if _, seedless := s.Flags["seeds"]; seedless { // it must found its own cluster before it meets this one
					c.AwaitView(rig.Sites{s})
				}
				c.Repair()
				s.AwaitLog(cause)
				return func() { s.Kill() }
			})
		})
	}
	daemon("cluster", "the cluster names differ", func(*rig.Cluster) rig.Flags { return rig.Flags{"cluster": "other"} })
	daemon("secret", "the secrets differ", func(c *rig.Cluster) rig.Flags { return rig.Flags{"secret-file": c.NewSecret()} })
	daemon("no secret", "has a secret, and", func(*rig.Cluster) rig.Flags { return rig.Flags{"secret-file": "", "insecure": "true"} })
	daemon("founding", "separately", func(*rig.Cluster) rig.Flags { return rig.Flags{"seeds": "", "expect": ""} })

	// No release speaks a higher level, so the daemon's own handshake plays one.
	t.Run("version", func(t *testing.T) {
		const cause = "speaks only level"
		reuse(t, cause, func(c *rig.Cluster, gone *rig.Site) func() {
			secret, err := os.ReadFile(c.Flags["secret-file"])
			rig.Must(t, err)
			secure, err := transport.NewTLS(secret, nil)
			rig.Must(t, err)
			l, err := gone.Host.Listen(gone.Addr())
			rig.Must(t, err)
			t.Cleanup(func() { _ = l.Close() })
			next := transport.Hello{
				Lowest: ids.TopLevel + 1, Highest: ids.TopLevel + 1, Cluster: c.Flags["cluster"],
				Site: ids.SiteID{Name: "next"}, Addr: gone.Addr(),
			}
			reply := func(transport.Hello) transport.Hello { return next }
			conn, err := c.Dial(c.Sites[0].Addr())
			rig.Must(t, err)
			if _, err := transport.Greet(conn, secure, next); err == nil || !strings.Contains(err.Error(), cause) {
				t.Errorf("the later release was told %v", err)
			}
			answer := func(conn net.Conn) func() {
				_, _ = transport.Answer(conn, secure, reply) // the daemons' logs tell the outcome
				return nil
			}
			go transport.Serve(l, answer, func(error) {})
			return func() { _ = l.Close() }
		})
	})
}

func TestGarbageOnEveryPort(t *testing.T) {
	c, load := loaded(t, 3)
	view, s := c.AwaitView(c.Sites), c.Sites[0]
	before, logged := s.Usage(), len(s.Log())
	noise, huge := []byte(strings.Repeat(rand.Text(), 100)), bytes.Repeat([]byte{0xff}, 16)
	inputs := [][]byte{
		nil, noise, huge, []byte("GET /nothing HTTP/1.0\r\n\r\n"),
		slices.Concat([]byte("ISIS\x00"), huge), slices.Concat([]byte("ISIS\x01\x16\x03\x01"), huge), append([]byte{socket.Magic}, huge...),
	}
	const repeats = 30
	var open []net.Conn
	for _, input := range slices.Repeat(inputs, repeats) {
		for _, addr := range []string{s.Addr(), s.WebAddr()} {
			conn, err := c.Dial(addr)
			rig.Must(t, err)
			defer conn.Close()
			_, _ = conn.Write(input) // it may have hung up already
			open = append(open, conn)
		}
		// The socket admits only trusted programs, and lets them idle, so these hang up by themselves.
		conn, err := net.Dial("unix", s.Socket)
		rig.Must(t, err)
		_, _ = conn.Write(input)
		rig.Must(t, conn.Close())
	}
	sent := time.Now()
	for i, conn := range open {
		rig.Must(t, conn.SetDeadline(time.Now().Add(rig.Patience)))
		if _, err := io.Copy(io.Discard, conn); errors.Is(err, os.ErrDeadlineExceeded) {
			t.Fatalf("%s still holds a connection that sent %.20q", conn.RemoteAddr(), inputs[i/2%len(inputs)])
		}
	}
	recovered(t, "the last connection to the last drop", time.Since(sent))
	if lines := strings.Count(s.Log()[logged:], "\n"); lines == 0 || lines > len(open)/3 {
		t.Errorf("%d connections made %d lines of log", len(open), lines)
	}
	if rejected := s.Status().Counters.Rejected; rejected < uint64(len(open)/2) {
		t.Errorf("%d connections were counted as rejected, of %d", rejected, len(open)/2)
	}
	finishUnchanged(t, c, load, view)
	s.AwaitFlat(before)
}
