//go:build unix

package procs

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"runtime"
	"strings"
	"testing"
	"time"
)

func TestMain(m *testing.M) {
	if !IsChild() {
		os.Exit(m.Run())
	}
	if len(os.Args) > 1 { // be the parent of a process that holds our standard output
		cmd := Self()
		if os.Args[1] == "other" {
			cmd = exec.Command("sleep", "60")
		}
		cmd.Stdout = os.Stdout
		if _, err := StartCommand("grandchild", cmd); err != nil {
			panic(err)
		}
		fmt.Println("started")
	}
	time.Sleep(time.Minute)
}

func start(t *testing.T, cmd *exec.Cmd) *Child {
	t.Helper()
	c, err := StartCommand("child", cmd)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(c.Kill)
	return c
}

func TestConversation(t *testing.T) {
	ctx := t.Context()
	c := start(t, exec.Command("sh", "-c", `echo log >&2; read word; echo "got $word"; printf last; exit 3`))
	if err := c.Tell("it"); err != nil {
		t.Fatal(err)
	}
	if line, err := c.Find(ctx, "ot i"); line != "got it" {
		t.Errorf("Find: %q, %v", line, err)
	}
	if rest, err := c.Await(ctx, "got "); rest != "it" {
		t.Errorf("Await: %q, %v", rest, err)
	}
	if _, err := c.Await(ctx, "got "); err == nil || !strings.Contains(err.Error(), "exit status 3") {
		t.Errorf("awaiting a line that was taken: %v", err)
	}
	if state, err := c.Exit(ctx); err != nil || state.ExitCode() != 3 || c.Wait(ctx) == nil {
		t.Errorf("Exit: %v, %v", state, err)
	}
	if got := c.Output(); got != "log\nlast\n" {
		t.Errorf("Output: %q", got)
	}
}

func TestWaitsEndWithTheirContext(t *testing.T) {
	c := start(t, Self())
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := c.Await(ctx, ""); !errors.Is(err, context.Canceled) || !errors.Is(c.Wait(ctx), context.Canceled) {
		t.Errorf("Await gave %v, and Wait %v", err, c.Wait(ctx))
	}
}

func TestNoSuchProgram(t *testing.T) {
	if _, err := StartCommand("ghost", exec.Command(t.TempDir()+"/ghost")); !errors.Is(err, os.ErrNotExist) {
		t.Error(err)
	}
}

func TestChildDiesWithItsParent(t *testing.T) {
	kinds := []string{"self"}
	if runtime.GOOS == "linux" {
		kinds = append(kinds, "other")
	}
	for _, kind := range kinds {
		r, w, err := os.Pipe()
		if err != nil {
			t.Fatal(err)
		}
		cmd := Self(kind)
		cmd.Stdout = w
		parent := start(t, cmd)
		if err := errors.Join(w.Close(), r.SetDeadline(time.Now().Add(30*time.Second))); err != nil {
			t.Fatal(err)
		}
		if _, err := io.ReadFull(r, make([]byte, len("started\n"))); err != nil {
			t.Fatal(err)
		}
		parent.Kill()
		if _, err := io.ReadAll(r); errors.Join(err, r.Close()) != nil {
			t.Errorf("%s: the orphan still holds its output: %v", kind, err)
		}
	}
}

func TestOutputIsBounded(t *testing.T) {
	var o output
	fmt.Fprint(&o, strings.Repeat("\n", maxLines), strings.Repeat("x", 2*maxLine), "\n")
	if last := o.lines[len(o.lines)-1]; len(o.lines) != maxLines || len(last) != maxLine {
		t.Errorf("%d lines, the last of %d bytes", len(o.lines), len(last))
	}
}
