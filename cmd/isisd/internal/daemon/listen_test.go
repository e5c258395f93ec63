//go:build unix

package daemon

import (
	"io/fs"
	"net"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
)

func TestListenReplacesOnlyAStaleSocket(t *testing.T) {
	t.Chdir(t.TempDir()) // a whole path could be too long for a socket
	refused := func(path, why string) {
		t.Helper()
		if _, err := listen(path, 0o600); err == nil || !strings.Contains(err.Error(), why) {
			t.Errorf("%s: got %v, want %q", path, err, why)
		}
	}
	other, err := net.ListenUnix("unix", &net.UnixAddr{Name: "s"})
	if err != nil {
		t.Fatal(err)
	}
	refused("s", "in use")
	other.SetUnlinkOnClose(false)
	_ = other.Close()
	l, err := listen("s", 0o600)
	if err != nil {
		t.Fatal(err)
	}
	defer l.Close()
	refused("s", "in use")

	if err := os.WriteFile("notes", []byte("keep"), 0o600); err != nil {
		t.Fatal(err)
	}
	refused("notes", "not a socket")
	if kept, _ := os.ReadFile("notes"); string(kept) != "keep" {
		t.Error("the file was damaged")
	}
	if err := os.Symlink("elsewhere", "linked.lock"); err != nil {
		t.Fatal(err)
	}
	refused("linked", "linked.lock")
	refused(strings.Repeat("x", 200), "has 200 bytes")
}

func TestSocketModes(t *testing.T) {
	t.Chdir(t.TempDir())
	defer syscall.Umask(syscall.Umask(0o077))
	for path, want := range map[string]fs.FileMode{"own/s": 0o600, "shared/deep/s": 0o660} {
		l, err := listen(path, want)
		if err != nil {
			t.Fatal(err)
		}
		defer l.Close()
		if info, err := os.Stat(path); err != nil || info.Mode().Perm() != want {
			t.Errorf("%s: got %v, %v", path, info, err)
		}
		if info, _ := os.Stat(filepath.Dir(path)); want == 0o600 && info.Mode().Perm() != 0o700 {
			t.Errorf("the directory has mode %v", info.Mode())
		}
	}
	for dir, closed := range map[string]bool{"own": true, "shared": false, "shared/deep": false} {
		if shutsOut(dir, 0o660) != closed || shutsOut(dir, 0o600) {
			t.Errorf("%s: it should be %v that the group is shut out", dir, closed)
		}
	}
}
