//go:build faults

package compat

import (
	"os/exec"
	"path/filepath"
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
	reported := map[string]bool{}
	for report := range strings.Lines(apidiff(current, "-m", "-incompatible", old, module)) {
		alias := aliasBehind(strings.TrimSpace(report), aliases)
		if reported[alias] = true; alias == "" {
			t.Errorf("an incompatible change:\n%s", report)
		}
	}
	for _, alias := range aliases {
		if !reported[alias] {
			t.Errorf("release.txt allows %s, which apidiff does not report", alias)
		}
	}
}

// aliasBehind returns the alias that is all there is to a report, or "". A new alias is reported for the type, and
// again for each signature that has it, under either of its names.
func aliasBehind(report string, aliases []string) string {
	_, change, _ := strings.Cut(report, ": changed from ")
	for _, alias := range aliases {
		old, now, _ := strings.Cut(alias, " = ")
		_, name, _ := strings.Cut(old, ".")
		bare := strings.NewReplacer(module+"/"+old, name, module+"/"+now, name).Replace(change)
		if from, to, _ := strings.Cut(bare, " to "); from == to && strings.Contains(from, name) {
			return alias
		}
	}
	return ""
}

func TestAnAliasExcusesNothingElse(t *testing.T) {
	const alias, old, now = "a.Host = b.Host", module + "/a.Host", module + "/b.Host"
	for report, want := range map[string]string{
		"- ./a.Host: changed from Host to " + now:                               alias,
		"- ./c.Open: changed from func(" + old + ") to func(" + now + ")":       alias,
		"- ./c.Open: changed from func(" + old + ") to func(" + now + ", bool)": "",
		"- ./c.Open: changed from func(" + old + ") to func(*" + now + ")":      "",
		"- ./c.Open: changed from func(Option) to func(Option)":                 "",
		"- ./a.Host: removed": "",
	} {
		if got := aliasBehind(report, []string{alias}); got != want {
			t.Errorf("%s is put down to %q, not %q", report, got, want)
		}
	}
}
