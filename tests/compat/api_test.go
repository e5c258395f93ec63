//go:build faults

package compat

import (
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/isis-go/toolkit/internal/procs"
)

func TestPublicPackages(t *testing.T) {
	dir := t.TempDir()
	program, old := filepath.Join(dir, "apidiff"), filepath.Join(dir, "released")
	must(t, procs.Build(t.Context(), filepath.Join(root, ".ci/tools"), "golang.org/x/exp/cmd/apidiff", program))
	apidiff := func(v *version, args ...string) string {
		var complaints strings.Builder
		cmd := exec.CommandContext(t.Context(), program, args...)
		cmd.Dir, cmd.Stderr = v.tree, &complaints
		out, err := cmd.Output()
		if err != nil {
			t.Fatalf("%v: %v\n%s", cmd, err, &complaints)
		}
		return string(out)
	}
	apidiff(released, "-m", "-w", old, module)
	var reports []string
	for line := range strings.Lines(apidiff(current, "-m", "-incompatible", old, module)) {
		reports = append(reports, strings.TrimSpace(line))
	}
	for _, report := range reports {
		if !slices.Contains(allowedReports, report) {
			t.Errorf("an incompatible change:\n%s", report)
		}
	}
	for _, allowed := range allowedReports {
		if !slices.Contains(reports, allowed) {
			t.Errorf("release.txt allows what apidiff does not report:\n%s", allowed)
		}
	}
}
