//go:build faults

package compat

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"github.com/isis-go/toolkit/tests/compat/internal/member"
)

// storeAlone has one replica add the items and be killed. It returns what that listed, and keeps it as a golden file.
// If fatal is set, a snapshot is tried last, and must fail with those words.
func storeAlone(t *testing.T, writer *version, cfg member.Config, items, fatal string) string {
	p := writer.startMember(t, "writer").join(cfg)
	p.do("add", items)
	kept := stored{Tool: cfg.Tool, Group: cfg.Group, Copies: []string{filepath.Base(cfg.Dir)}, List: p.do("list", "")}
	if fatal != "" {
		_, err := p.try("add", member.Snapshot)
		wantWords(t, fmt.Sprint(err), fatal)
		p.do("leave", "") // which writes the entry that it stopped at
	}
	p.Kill()
	kept.keep(t, writer, filepath.Dir(cfg.Dir), cfg.Group)
	return kept.List
}

// reopens opens the directory twice, since closing it may rewrite it.
func (v *version) reopens(t *testing.T, cfg member.Config, list string) {
	t.Helper()
	for range 2 {
		p := v.startMember(t, "reader").join(cfg)
		p.want("list", "", list)
		p.do("leave", "")
	}
}

// withCopiedDir lets a program try a directory, and leaves the original as it was.
func withCopiedDir(t *testing.T, cfg member.Config) member.Config {
	from := os.DirFS(cfg.Dir)
	cfg.Dir = t.TempDir()
	must(t, os.CopyFS(cfg.Dir, from))
	return cfg
}

func TestJournalsOfValues(t *testing.T) {
	t.Parallel()
	c := newCluster(t, released, current)
	c.Start()
	config := func(t *testing.T, tool, name string) member.Config {
		dir := filepath.Join(t.TempDir(), "copy")
		return member.Config{Tool: tool, Group: tool + "-" + name, Socket: c.Sites[1].Socket, Dir: dir}
	}

	const outOfRange = "year outside of range"
	for name, test := range map[string]struct{ items, holds, writing, opening string }{
		"empty-map":       {"count", `{Counts:map["x":1]}`, "", "nil map"},
		"empty-inner-map": {"shelve snapshot count-on-shelf", `"top":{Counts:map["x":1]}`, "", "nil map"},
		"long-list":       {"chain snapshot", "70000 links", "", "nested level"},
		"far-time":        {"postpone", "Far:12345-06-07T08:09:10.000000011", outOfRange, outOfRange},
	} {
		t.Run(name, func(t *testing.T) {
			cfg := config(t, "attic", name)
			list := storeAlone(t, released, cfg, test.items, test.writing)
			wantWords(t, list, test.holds)

			p := released.startMember(t, "failing reader")
			_, err := p.try("join", toJSON(t, withCopiedDir(t, cfg)))
			if p.Kill(); err == nil {
				t.Fatal("the release opens this directory, so it is not the one that the test is about")
			}
			wantWords(t, err.Error()+p.Output(), test.opening)
			current.reopens(t, cfg, list)
		})
	}

	for name, items := range map[string]string{"snapshot": "a b snapshot", "log": "a b"} {
		t.Run("ordinary-"+name, func(t *testing.T) {
			bothWays(t, func(t *testing.T, writer, reader *version) {
				cfg := config(t, "cabinet", name+"-"+writer.name)
				list := storeAlone(t, writer, cfg, items, "")
				writer.reopens(t, withCopiedDir(t, cfg), list)
				reader.reopens(t, cfg, list)
			})
		})
	}
}
