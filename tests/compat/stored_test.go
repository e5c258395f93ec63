//go:build faults

package compat

import (
	"archive/zip"
	"bytes"
	"encoding/json"
	"errors"
	"flag"
	"os"
	"path/filepath"
	"slices"
	"syscall"
	"testing"
	"time"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/tests/compat/internal/member"
	"github.com/isis-go/toolkit/tests/internal/rig"
)

var goldenDir = flag.String("write-golden", "", "keep what the release stores in this directory, after a new release")

// keep makes a golden file of what the release has stored in dir, if the flag asks for that.
func (s stored) keep(t *testing.T, writer *version, dir, name string) {
	if *goldenDir == "" || writer != released {
		return
	}
	text, err := json.MarshalIndent(s, "", "\t")
	must(t, err)
	must(t, os.WriteFile(filepath.Join(dir, storedFile), text, 0o600))
	var archive bytes.Buffer
	w := zip.NewWriter(&archive)
	must(t, w.AddFS(os.DirFS(dir)))
	must(t, w.Close())
	must(t, os.MkdirAll(*goldenDir, 0o755))
	must(t, os.WriteFile(filepath.Join(*goldenDir, name+".zip"), archive.Bytes(), 0o644))
}

func stop(t *testing.T, s *rig.Site) {
	t.Helper()
	if s.Signal(syscall.SIGTERM); s.Wait() != 0 {
		t.Fatalf("site %s did not stop cleanly", s.Name)
	}
}

func pause(sites rig.Sites) {
	for _, s := range sites {
		s.Signal(syscall.SIGSTOP)
	}
}

// killAtOnce lets none of the sites act on the death of another.
func killAtOnce(sites rig.Sites) {
	pause(sites)
	for _, s := range sites {
		s.Kill()
	}
}

// endings are ways for all of a cluster of a, b, c and d to stop. Site a is the view manager.
var endings = map[string]func(t *testing.T, c *rig.Cluster, view uint64) stored{
	"killed": func(_ *testing.T, c *rig.Cluster, view uint64) stored {
		killAtOnce(c.Sites)
		return stored{Sites: 4, View: view}
	},
	"stopped": func(t *testing.T, c *rig.Cluster, view uint64) stored {
		for _, s := range c.Sites {
			stop(t, s)
		}
		return stored{Sites: 4, View: view + 3}
	},
	// Site d asks to leave, and only a and d acknowledge the view without it. A recovery must still commit that view.
	"proposed": func(t *testing.T, c *rig.Cluster, view uint64) stored {
		d := c.Sites[3]
		file := filepath.Join(d.Flags["data-dir"], "site.db")
		before := settled(t, file, nil)
		pause(c.Sites[1:3])
		d.Signal(syscall.SIGTERM)
		settled(t, file, before)
		killAtOnce(c.Sites)
		return stored{Sites: 4, View: view + 1}
	},
	"forced": func(t *testing.T, c *rig.Cluster, _ uint64) stored {
		a := c.Sites[0]
		killAtOnce(c.Sites[1:])
		for _, s := range c.Sites[1:] {
			must(t, os.RemoveAll(s.Flags["data-dir"]))
		}
		a.Await("that it is alone", func(s isis.Status) bool {
			return s.State == isis.Stalled &&
				!slices.ContainsFunc(s.Sites[1:], func(other isis.SiteStatus) bool { return other.Link != isis.LinkUnreachable })
		})
		released.run(t, 0, "force-primary", "--yes", "--socket", a.Socket)
		view := c.AwaitView(rig.Sites{a})
		a.Kill()
		return stored{Sites: 1, View: view}
	},
}

// settled waits for a file to differ from what it was and then to stay as it is for a while, and returns its contents.
func settled(t *testing.T, path string, was []byte) (now []byte) {
	var since time.Time
	rig.Await(t, path+" to settle", func() error {
		text, err := os.ReadFile(path)
		must(t, err)
		if !bytes.Equal(text, now) {
			now, since = text, time.Now()
		}
		if bytes.Equal(now, was) || time.Since(since) < time.Second {
			return errors.New("it has not")
		}
		return nil
	})
	return now
}

func TestSiteDirectories(t *testing.T) {
	t.Parallel()
	for name, end := range endings {
		t.Run(name, func(t *testing.T) {
			bothWays(t, func(t *testing.T, writer, reader *version) {
				c := newCluster(t, writer, writer, writer, writer)
				c.Flags["seeds"], c.Flags["expect"], c.Sites[0].Flags["expect"] = c.Sites[0].Addr(), "", "1"
				c.Flags["fail-after"] = rig.Patience.String() // so that only this test changes the view
				if writer == current {
					c.Flags["level"] = "1"
				}
				var view uint64
				for i, s := range c.Sites {
					s.Start()
					view = c.AwaitView(c.Sites[:i+1])
				}
				kept := end(t, c, view)
				kept.keep(t, writer, filepath.Join(c.Dir, "data"), "sites-"+name)

				c.Sites, c.Flags["level"] = c.Sites[:kept.Sites], ""
				for _, s := range c.Sites {
					s.Program = reader.isisd
				}
				c.Start()
				for _, s := range c.Sites {
					must(t, kept.resumedBy(s.Status()))
				}
			})
		})
	}
}

// writeJournals leaves two copies of a group in dir. The joiner's starts with a snapshot in which an operation waits,
// and so does a founding replica's, which large items have had compacted. The logs then hold views, and operations that
// go ahead after a wait, are withdrawn, or wait to the end.
func writeJournals(t *testing.T, v *version, cfg member.Config, dir string, kill bool) stored {
	join := func(name string) *process {
		cfg.Dir = filepath.Join(dir, name)
		return v.startMember(t, name).join(cfg)
	}
	added := numbered("large", 6)
	founder := join("founder")
	founder.do("follow", "x")
	founder.do("add", added)
	joiner := join("joiner")
	joiner.do("follow", "y never")
	joiner.do("withdraw", "x")
	added += addAtOnce("small", founder, joiner)
	join("visitor").do("leave", "")
	must(t, os.RemoveAll(cfg.Dir))
	founder.do("add", "x y")
	kept := stored{Tool: cfg.Tool, Copies: []string{"founder", "joiner"}}
	agree(added+" x y after-x after-y", founder, joiner)
	founder.do("add", "last") // once it is answered, all before it is on both disks
	kept.List = agree(added+" x y after-x after-y last", founder, joiner)
	if kill {
		must(t, founder.Signal(syscall.SIGSTOP))
	} else {
		joiner.do("leave", "")
		founder.do("leave", "")
	}
	joiner.Kill()
	founder.Kill()
	return kept
}

func TestJournals(t *testing.T) {
	t.Parallel()
	c := newCluster(t, released, current)
	c.Start()
	for _, tool := range []string{"replica", "tuple"} {
		for ending, kill := range map[string]bool{"killed": true, "closed": false} {
			t.Run(tool+"-"+ending, func(t *testing.T) {
				bothWays(t, func(t *testing.T, writer, reader *version) {
					dir := t.TempDir()
					cfg := member.Config{Tool: tool, Group: t.Name(), Socket: c.Sites[1].Socket}
					kept := writeJournals(t, writer, cfg, dir, kill)
					kept.Group = cfg.Group
					kept.keep(t, writer, dir, tool+"-"+ending)

					// Each copy recovers without the other, which could hide what it has lost.
					for _, name := range kept.Copies {
						cfg.Dir, cfg.Alone = filepath.Join(dir, name), true
						p := reader.startMember(t, name).join(cfg)
						p.want("list", "", kept.List)
						p.do("leave", "")
					}
				})
			})
		}
	}
}
