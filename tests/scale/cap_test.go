//go:build linux

package scale

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"runtime/debug"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/isis-go/toolkit/internal/procs"
)

// roleVariable tells a copy of the test program that it is a child.
const roleVariable = "ISIS_SCALE_CHILD"

type mebibytes int

// start runs a program that the kernel gives no more than the limit. Address space that is only reserved is free.
func (limit mebibytes) start(t *testing.T, role string, args ...string) *procs.Child {
	script := fmt.Sprintf(`ulimit -d %d && exec "$@"`, limit<<10)
	cmd := exec.Command("sh", append([]string{"-c", script, "sh"}, args...)...)
	// Each thread's stack counts too, so the number of cores must not matter.
	cmd.Env = append(os.Environ(), "GOMAXPROCS=2", roleVariable+"="+role)
	child, err := procs.StartCommand(args[0], cmd)
	must(t, err)
	t.Cleanup(func() {
		if child.Kill(); t.Failed() {
			t.Logf("%s printed:\n%.8000s", child.Name, child.Output())
		}
	})
	return child
}

// again runs this one test in a child, in the role given.
func (limit mebibytes) again(t *testing.T, role string) *procs.Child {
	if info, ok := debug.ReadBuildInfo(); ok && slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"}) {
		t.Skip("the race detector's shadow memory fits under no cap")
	}
	return limit.start(t, role, os.Args[0], "-test.v", "-test.timeout=5m", "-test.run=^"+t.Name()+"$")
}

// underCap runs the body of a top-level test in a child process.
func underCap(t *testing.T, limit mebibytes, body func(*testing.T)) {
	if os.Getenv(roleVariable) != "" {
		body(t)
		return
	}
	t.Parallel()
	child := limit.again(t, "capped")
	state, err := child.Exit(t.Context())
	must(t, err)
	if !state.Success() || !strings.Contains(child.Output(), "--- PASS: "+t.Name()) {
		t.Fatalf("under a cap of %d MiB: %v", limit, state)
	}
	t.Logf("%v of CPU time, and at most %d MiB\n%s", state.UserTime()+state.SystemTime(),
		state.SysUsage().(*syscall.Rusage).Maxrss>>10, child.Output())
}

func TestTheCapHolds(t *testing.T) {
	underCap(t, 256, func(t *testing.T) {
		_, err := syscall.Mmap(-1, 0, 256<<20, syscall.PROT_READ|syscall.PROT_WRITE, syscall.MAP_PRIVATE|syscall.MAP_ANON)
		if !errors.Is(err, syscall.ENOMEM) {
			t.Errorf("asking for more than the cap gave %v", err)
		}
	})
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
