//go:build unix

package main

import (
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/isis-go/toolkit/isis"
)

func secretFile(t *testing.T, secrets ...string) string {
	path := filepath.Join(t.TempDir(), "secret")
	check(t, os.WriteFile(path, []byte(strings.Join(secrets, "")), 0o600))
	return path
}

func TestMistakesAreExplained(t *testing.T) {
	socket := filepath.Join(scratch(t), "s")
	t.Setenv("ISISD_SOCKET", socket)
	t.Setenv("ISISD_LISTEN", "127.0.0.1:0")
	run(t, "", exitUsage, `the nearest is "status"`, "stats")
	run(t, "", exitUsage, "the nearest is --seeds", "--seed", "a")
	run(t, "", exitUsage, "in quotes", "--seeds", "a,", "b")
	run(t, "", exitUsage, "with a unit", "--fail-after", "2")
	run(t, "", exitUsage, "send needs TEXT", "send", "g")
	run(t, "", exitUsage, "gbcast or sequenced", "send", "g", "x", "--kind", "fast")
	run(t, "", exitUsage, "must not be negative", "join", "g", "--resilience", "-1")
	run(t, "", exitUsage, "--insecure", "--listen", "0.0.0.0:0")
	run(t, "", exitUsage, "--secret-file", "--secret-file", secretFile(t, "short\n"))
	run(t, "", exitUsage, "drop one", "--secret-file", "x", "--insecure")
	run(t, "", exitUsage, "config file", "--config", socket+".toml")
	run(t, "", exitNoDaemon, "no daemon answers at "+socket, "status")
	run(t, "", exitNoDaemon, "no daemon answers", "join", "g")
}

func TestHelpAndCompletion(t *testing.T) {
	run(t, "", 0, "Examples:", "--help")
	for _, cmd := range newRoot().Commands() {
		run(t, "", 0, "Examples:", cmd.Name(), "--help")
	}
	run(t, "", 0, "isisd version", "version")
	run(t, "", 0, "complete ", "completion", "bash")
	run(t, "", 0, "gbcast", "__complete", "send", "--kind", "")
}

func TestBench(t *testing.T) {
	if out := run(t, "", 0, "messages/s", "bench", "--duration", "200ms"); !strings.Contains(out, "%, ") || !strings.Contains(out, "median") {
		t.Errorf("no progress, or no latency:\n%s", out)
	}
}

func TestBenchSequenced(t *testing.T) {
	run(t, "", 0, "sequenced abcast of 100 bytes", "bench", "--duration", "50ms", "--kind", "sequenced")
}

func TestAGapIsShown(t *testing.T) {
	if without, with := viewText(isis.View{}), viewText(isis.View{Gap: true}); !strings.HasPrefix(with, without+"; gap") {
		t.Errorf("a view reads %q, and with a gap %q", without, with)
	}
}

func get(t *testing.T, url string, code int, want string) string {
	t.Helper()
	response, err := http.Get(url)
	check(t, err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	if check(t, err); response.StatusCode != code || !strings.Contains(string(body), want) {
		t.Errorf("%s gave %d, want %d and %q:\n%s", url, response.StatusCode, code, want, body)
	}
	return string(body)
}

func TestAnOperatorsDay(t *testing.T) {
	t.Parallel()
	dir, old, next := scratch(t), run(t, "", 0, "\n", "keygen"), run(t, "", 0, "\n", "keygen")

	// The first site waits, and says so.
	secret := secretFile(t, old)
	a := startDaemon(t, dir, "a", "--expect", "3", "--http", "0", "--secret-file", secret)
	run(t, "", exitNotReady, "joining", "status", "--check", "--socket", a.socket)
	get(t, a.http+"healthz", 200, "ok")
	get(t, a.http+"readyz", 503, "joining")
	run(t, "", exitFailed, "in use by a running daemon", "--socket", a.socket, "--listen", "127.0.0.1:0")

	b := startDaemon(t, dir, "b", "--expect", "3", "--seeds", a.addr, "--secret-file", secret)
	startC := func() *child {
		return startDaemon(t, dir, "c", "--expect", "3", "--seeds", a.addr+", ", "--secret-file", secret)
	}
	c := startC()
	for _, site := range []*child{a, b, c} {
		site.awaitState(isis.Primary, 3)
	}
	get(t, a.http+"metrics", 200, "isis_sites 3")

	listener := spawn(t, "join", "chat", "--socket", a.socket)
	listener.await("view 1 of chat")
	run(t, "", 0, "", "send", "chat", "hello\x1b[2J", "--socket", b.socket)
	listener.await(`: hello\x1b[2J`)
	run(t, "", exitFailed, "nobody", "send", "nobody", "x", "--socket", b.socket)
	run(t, "one\r\ntwo", 0, ": two\n", "join", "chat", "--socket", c.socket)
	listener.await("left join@c/")
	run(t, "", 0, "", "send", "chat", "numbered", "--kind", "sequenced", "--socket", b.socket)
	listener.await(": numbered")
	run(t, "own", 0, ": own\n", "join", "ledger", "--kind", "sequenced", "--resilience", "1", "--socket", c.socket)
	run(t, "", 0, "chat\n", "__complete", "join", "--socket", a.socket, "")

	// The secret is rotated under a running client. A bad file changes nothing.
	for step, file := range []string{old + next, next + old, next} {
		check(t, os.WriteFile(secret, []byte(file), 0o600))
		for _, site := range []*child{a, b, c} {
			check(t, site.Signal(syscall.SIGHUP))
			eventually(t, func() (bool, any) { return strings.Count(site.Output(), "secrets changed") > step, step })
		}
	}
	check(t, os.WriteFile(secret, []byte("short"), 0o600))
	check(t, a.Signal(syscall.SIGHUP))
	a.await("they are unchanged")
	check(t, os.WriteFile(secret, []byte(next), 0o600))
	run(t, "", 0, "", "send", "chat", "rotated", "--socket", c.socket)
	listener.await(": rotated")
	get(t, a.http+"metrics", 200, "isis_sites 3")

	// A killed client fails. So does the client of a killed daemon, which is told.
	doomed := spawn(t, "join", "chat", "--socket", b.socket)
	doomed.await("view")
	doomed.stop(syscall.SIGKILL)
	listener.await("failed join@b/")
	orphan := spawn(t, "join", "chat", "--socket", c.socket)
	orphan.await("view")
	c.stop(syscall.SIGKILL)
	listener.await("failed join@c/")
	if code := orphan.wait(); code != exitFailed {
		t.Errorf("the orphan exited with %d", code)
	}
	c = startC() // over its stale socket
	c.awaitState(isis.Primary, 3)

	// Sites that stop gracefully leave, so the cluster can shrink to one.
	for i, site := range []*child{c, b} {
		if code := site.stop(syscall.SIGTERM); code != 0 {
			t.Errorf("SIGTERM gave exit code %d", code)
		}
		if _, err := os.Stat(site.socket); err == nil {
			t.Error("the socket is still there")
		}
		a.awaitState(isis.Primary, 2-i)
	}
	if code := listener.stop(syscall.SIGINT); code != 0 {
		t.Errorf("Ctrl-C gave exit code %d", code)
	}
	seen := a.Output() + b.Output() + get(t, a.http+"status", 200, `"encrypted":true`)
	if strings.Contains(seen, old[:16]) || strings.Contains(seen, next[:16]) {
		t.Error("a secret was shown")
	}
}

func TestForcePrimary(t *testing.T) {
	t.Parallel()
	dir := scratch(t)
	startA := func() *child {
		return startDaemon(t, dir, "a", "--expect", "2", "--fail-after", "500ms", "--data-dir", filepath.Join(dir, "data"))
	}
	pair := func(a *child) *child {
		b := startDaemon(t, dir, "b", "--expect", "2", "--fail-after", "500ms", "--seeds", a.addr)
		a.awaitState(isis.Primary, 2)
		b.awaitState(isis.Primary, 2)
		return b
	}
	a := startA()
	b := pair(a)
	run(t, "", exitFailed, "", "force-primary", "--yes", "--socket", a.socket)

	b.stop(syscall.SIGKILL)
	a.awaitState(isis.Stalled, 2)
	run(t, "", 0, "unreachable", "status", "--socket", a.socket)
	run(t, "", exitNotReady, "waiting: ", "send", "g", "x", "--timeout", "1s", "--socket", a.socket)
	run(t, "y\n", exitFailed, "nothing was changed", "force-primary", "--socket", a.socket)
	a.awaitState(isis.Stalled, 2)
	run(t, "force\n", 0, "Sites given up:   b", "force-primary", "--socket", a.socket)
	a.awaitState(isis.Primary, 1)

	// After a total failure, the one site that comes back is still joining.
	b = pair(a)
	b.stop(syscall.SIGKILL)
	a.stop(syscall.SIGKILL)
	a = startA()
	a.awaitState(isis.Joining, 0)
	run(t, "", 0, "Sites given up:   b", "force-primary", "--yes", "--socket", a.socket)
	a.awaitState(isis.Primary, 1)
}

func TestTheLimitOnClients(t *testing.T) {
	t.Parallel()
	a := startDaemon(t, scratch(t), "a", "--max-clients", "1")
	first, err := isis.Dial(t.Context(), a.socket, "first")
	check(t, err)
	if _, err := isis.Dial(t.Context(), a.socket, "second"); err == nil || !strings.Contains(err.Error(), "--max-clients") {
		t.Errorf("past the limit, Dial gave %v", err)
	}
	a.awaitState(isis.Primary, 1)
	check(t, first.Close())
	eventually(t, func() (bool, any) {
		p, err := isis.Dial(t.Context(), a.socket, "third")
		return err == nil && p.Close() == nil, err
	})
}
