//go:build faults

package compat

import (
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/tests/internal/rig"
)

// The Go library's turn is in tools_test.go.

func TestCommandLine(t *testing.T) {
	bothWays(t, func(t *testing.T, client, daemon *version) {
		c := newCluster(t, daemon, daemon)
		c.Start()
		a, b := c.Sites[0], c.Sites[1]
		at := "--socket=" + a.Socket
		wantWords(t, client.run(t, 0, "status", "--check", at), "primary", b.Addr())
		wantWords(t, client.run(t, 0, "status", "--json", at), a.Status().Incarnation)

		listener := start(t, "isisd join", exec.Command(string(client.isisd), "join", "chat", "--socket", b.Socket))
		hear := func(words string) {
			t.Helper()
			_, err := listener.Find(patiently(t), words)
			must(t, err)
		}
		hear("view 1 of chat")
		must(t, listener.Tell("typed"))
		hear(": typed")
		for _, kind := range []string{"cbcast", "abcast", "gbcast"} {
			client.run(t, 0, "send", "chat", "sent as "+kind, "--kind", kind, at)
			hear(": sent as " + kind)
		}
		wantWords(t, client.run(t, 1, "send", "nowhere", "lost", at), "no such group")
		client.run(t, 0, "bench", "--duration=100ms", at, "--socket", b.Socket)

		b.Kill()
		a.Await("a stall", func(s isis.Status) bool { return s.State == isis.Stalled })
		wantWords(t, client.run(t, 4, "status", "--check", at), "stalled")
		wantWords(t, client.run(t, 0, "force-primary", "--yes", at), "Sites given up:   b")
		c.AwaitView(rig.Sites{a})
		a.Signal(syscall.SIGTERM)
		a.Wait()
		client.run(t, 3, "status", at)
	})
}

// The release's tests of the Python client say what must go on working.
func TestPythonClient(t *testing.T) {
	bothWays(t, func(t *testing.T, client, daemon *version) {
		dir := t.TempDir()
		for file, v := range map[string]*version{"isis.py": client, "test_isis.py": released} {
			text, err := os.ReadFile(filepath.Join(v.tree, "examples/python", file))
			must(t, err)
			must(t, os.WriteFile(filepath.Join(dir, file), text, 0o600))
		}
		must(t, os.Symlink(string(daemon.isisd), filepath.Join(dir, "isisd")))
		cmd := exec.Command("python3", "-B", filepath.Join(dir, "test_isis.py"))
		cmd.Env = append(os.Environ(), "PATH="+dir+string(os.PathListSeparator)+os.Getenv("PATH"))
		must(t, start(t, "python3", cmd).Wait(patiently(t)))
	})
}
