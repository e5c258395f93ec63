//go:build faults

package compat

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/isis-go/toolkit/internal/procs"
	"github.com/isis-go/toolkit/tests/internal/rig"
)

const (
	module = "github.com/isis-go/toolkit"
	root   = "../.."
)

// version is a source tree, and the programs built from it.
type version struct {
	name          string
	tree          string
	isisd         rig.Program
	member, queue string
}

var (
	released = &version{name: "released"}
	current  = &version{name: "current", tree: root}

	// aliases are the lines of release.txt that read "OLD = NEW".
	aliases []string
)

func TestMain(m *testing.M) {
	dir, err := os.MkdirTemp("", "isis-compat-")
	if err == nil {
		defer os.RemoveAll(dir)
		err = build(dir)
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		_ = os.RemoveAll(dir)
		os.Exit(1)
	}
	m.Run()
}

func build(dir string) (err error) {
	released.tree = filepath.Join(dir, "release")
	if err := exportRelease(released.tree); err != nil {
		return err
	}
	const memberSource = "tests/compat/internal/member"
	copied := filepath.Join(released.tree, memberSource)
	if err := os.RemoveAll(copied); err != nil {
		return err
	}
	if err := os.CopyFS(copied, os.DirFS(filepath.Join(root, memberSource))); err != nil {
		return err
	}
	if current.isisd, err = rig.Build(dir); err != nil {
		return err
	}
	compile := func(v *version, pkg string) string {
		path := filepath.Join(dir, v.name+"-"+filepath.Base(pkg))
		err = errors.Join(err, procs.Build(context.Background(), v.tree, "./"+pkg, path))
		return path
	}
	released.isisd = rig.Program(compile(released, "cmd/isisd"))
	for _, v := range []*version{released, current} {
		v.member, v.queue = compile(v, memberSource+"/program"), compile(v, "examples/replicated-queue")
	}
	return err
}

// exportRelease copies the commit that release.txt names out of the repository's history.
func exportRelease(dir string) error {
	text, err := os.ReadFile("release.txt")
	if err != nil {
		return err
	}
	var lines []string
	for line := range strings.Lines(string(text)) {
		if line = strings.TrimSpace(line); line != "" && !strings.HasPrefix(line, "#") {
			lines = append(lines, line)
		}
	}
	if len(lines) == 0 {
		return errors.New("release.txt names no commit")
	}
	commit, archive := lines[0], dir+".tar"
	aliases = lines[1:]
	if out, err := exec.Command("git", "-C", root, "archive", "-o", archive, commit).CombinedOutput(); err != nil {
		return fmt.Errorf("these tests build the release, commit %s, from the git history. "+
			"If this clone is shallow, run: git fetch --unshallow\ngit archive: %w\n%s", commit, err, out)
	}
	if err := os.Mkdir(dir, 0o700); err != nil {
		return err
	}
	if out, err := exec.Command("tar", "-xf", archive, "-C", dir).CombinedOutput(); err != nil {
		return fmt.Errorf("tar: %w\n%s", err, out)
	}
	return nil
}

// bothWays runs a test with the release first, and beside it with the release second.
func bothWays(t *testing.T, test func(t *testing.T, first, second *version)) {
	t.Parallel()
	for _, pair := range [][2]*version{{released, current}, {current, released}} {
		t.Run(pair[0].name+"-"+pair[1].name, func(t *testing.T) {
			t.Parallel()
			test(t, pair[0], pair[1])
		})
	}
}

// patiently returns a context for one wait.
func patiently(t *testing.T) context.Context {
	ctx, cancel := context.WithTimeout(t.Context(), rig.Patience)
	t.Cleanup(cancel)
	return ctx
}

// start runs a program until the test ends, and shows what it printed if the test fails.
func start(t *testing.T, name string, cmd *exec.Cmd) *procs.Child {
	t.Helper()
	child, err := procs.StartCommand(name, cmd)
	must(t, err)
	t.Cleanup(func() {
		child.Kill()
		if out := strings.TrimSpace(child.Output()); t.Failed() && out != "" {
			t.Logf("the end of what %s printed:\n%s", name, out[max(0, len(out)-2000):])
		}
	})
	return child
}

// run runs a command of isisd to its end, and returns all that it printed.
func (v *version) run(t *testing.T, wantCode int, args ...string) string {
	t.Helper()
	cmd := exec.CommandContext(patiently(t), string(v.isisd), args...)
	cmd.Env = []string{}
	out, err := cmd.CombinedOutput()
	if code := cmd.ProcessState.ExitCode(); code != wantCode {
		t.Fatalf("the %s isisd %v gave %d (%v), not %d:\n%s", v.name, args, code, err, wantCode, out)
	}
	return string(out)
}

// newCluster makes a site of each version given, with a data directory. All must meet to found it. It starts nothing.
func newCluster(t *testing.T, versions ...*version) *rig.Cluster {
	t.Helper()
	c := released.isisd.New(t, len(versions))
	c.Flags["expect"] = fmt.Sprint(len(versions))
	for i, s := range c.Sites {
		s.Program, s.Flags = versions[i].isisd, rig.Flags{"data-dir": filepath.Join(c.Dir, "data", s.Name)}
	}
	return c
}

func wantWords(t *testing.T, text string, words ...string) {
	t.Helper()
	for _, word := range words {
		if !strings.Contains(text, word) {
			t.Fatalf("%q is not in:\n%s", word, text)
		}
	}
}

func toJSON(t *testing.T, value any) string {
	t.Helper()
	text, err := json.Marshal(value)
	must(t, err)
	return string(text)
}
