//go:build faults && linux

package docs_test

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"
)

// stepTimeout allows for a build with nothing cached.
const stepTimeout = 3 * time.Minute

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// TestTheServiceGuide types each sh block of the page into one shell. What it prints must be the text block that
// follows it, or nothing if none does. It stays off the network, so it needs `go mod download` first.
func TestTheServiceGuide(t *testing.T) {
	page := strings.ReplaceAll(read(t, "docs/service.md"), "127.0.0.1", freeHost(t))
	steps := regexp.MustCompile("(?s)```sh\n(.*?)```\n(?:\n```text\n(.*?)```)?").FindAllStringSubmatch(page, -1)
	if len(steps) == 0 || strings.Count(page, "```")/2 != len(steps)+countOutputs(steps) {
		t.Fatal("the page has no commands, or a block that is neither commands nor their output")
	}
	sh := startShell(t)
	for _, step := range steps {
		commands, want := step[1], step[2]
		got, err := sh.run(commands)
		pattern := "^" + strings.ReplaceAll(regexp.QuoteMeta(want), "…", ".*") + "$"
		if err != nil || !regexp.MustCompile(pattern).MatchString(got) {
			sh.showLogs(t)
			t.Fatalf("these commands:\n%s\nprinted (error: %v):\n%s\nbut the page shows:\n%s", commands, err, got, want)
		}
		t.Logf("\n%s\n%s", commands, got)
	}
}

func countOutputs(steps [][]string) (n int) {
	for _, step := range steps {
		if step[2] != "" {
			n++
		}
	}
	return n
}

// freeHost returns a loopback address at which all the guide's ports are free. Linux has the whole of 127/8.
func freeHost(t *testing.T) string {
	host := fmt.Sprintf("127.%d.%d.%d", 1+rand.N(254), rand.N(256), 1+rand.N(254))
	for _, base := range []int{7400, 8080, 9080} {
		for n := 1; n <= 5; n++ {
			listener, err := net.Listen("tcp", fmt.Sprint(host, ":", base+n))
			must(t, err)
			must(t, listener.Close())
		}
	}
	return host
}

// shell is a bash that exits at the first command that fails.
type shell struct {
	dir    string // holds every file that it makes
	input  io.Writer
	output *os.File
	lines  *bufio.Reader
}

func startShell(t *testing.T) *shell {
	output, printed, err := os.Pipe()
	must(t, err)
	defer printed.Close()
	sh := &shell{dir: t.TempDir(), output: output, lines: bufio.NewReader(output)}
	cmd := exec.Command("bash", "--noprofile", "--norc", "-eu", "-o", "pipefail")
	cmd.Dir, cmd.Stdout, cmd.Stderr = root, printed, printed
	cmd.Env = append(cmd.Environ(), "TMPDIR="+sh.dir, "no_proxy=*", "GOPROXY=off")
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	sh.input, err = cmd.StdinPipe()
	must(t, err)
	must(t, cmd.Start())
	t.Cleanup(func() {
		// The group has the shell and what it started. Its ID is no one else's until the shell has been waited for.
		_ = syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL)
		_ = cmd.Wait()
		_ = output.Close()
	})
	// If the test dies, the shell's input ends. It then takes its own jobs with it.
	_, err = fmt.Fprintln(sh.input, `trap 'kill -9 $(jobs -p) 2> /dev/null || true; echo "`+exited+`"' EXIT`)
	must(t, err)
	return sh
}

// The shell prints these after a step.
const (
	finished = "== finished"
	exited   = "== exited"
)

func (sh *shell) run(commands string) (output string, err error) {
	if err := sh.output.SetReadDeadline(time.Now().Add(stepTimeout)); err != nil {
		return "", err
	}
	if _, err := fmt.Fprintf(sh.input, "{\n%s} < /dev/null\necho %q\n", commands, finished); err != nil {
		return "", err
	}
	for {
		line, err := sh.lines.ReadString('\n')
		output += line
		if before, ok := strings.CutSuffix(output, finished+"\n"); ok || err != nil {
			return before, err
		}
		if before, ok := strings.CutSuffix(output, exited+"\n"); ok {
			return before, errors.New("a command failed")
		}
	}
}

func (sh *shell) showLogs(t *testing.T) {
	logs, err := filepath.Glob(filepath.Join(sh.dir, "*", "s?.log"))
	must(t, err)
	for _, path := range logs {
		text, err := os.ReadFile(path)
		must(t, err)
		t.Logf("the end of %s:\n%s", filepath.Base(path), text[max(0, len(text)-3000):])
	}
}
