//go:build faults

package compat

import (
	"crypto/rand"
	"testing"

	"github.com/isis-go/toolkit/tests/compat/internal/member"
	"github.com/isis-go/toolkit/tests/internal/rig"
)

// An arrangement starts member programs, each with a site to use. The version is the member's.
type arrangement func(v *version, name string) (p *process, site, socket string)

// Each member has a daemon of the other version.
func TestToolsOnMixedDaemons(t *testing.T) {
	t.Parallel()
	testToolsOn(t, newCluster(t, released, current))
}

// The daemons are new and at their highest level, but some programs have not been rebuilt.
func TestToolsOnCurrentDaemons(t *testing.T) {
	t.Parallel()
	testToolsOn(t, newCluster(t, current, current))
}

// testToolsOn puts the current members at the first site, and the released ones at the second.
func testToolsOn(t *testing.T, c *rig.Cluster) {
	c.Start()
	testTools(t, func(t *testing.T) arrangement {
		return func(v *version, name string) (*process, string, string) {
			s := map[*version]*rig.Site{current: c.Sites[0], released: c.Sites[1]}[v]
			return v.startMember(t, name), s.Name, s.Socket
		}
	})
}

// A released site founds the cluster, and gives it a majority when a member is killed.
func TestToolsOnEmbeddedSites(t *testing.T) {
	t.Parallel()
	testTools(t, func(t *testing.T) arrangement {
		config := map[string]any{"Name": "founder", "Secret": []byte(rand.Text() + rand.Text())}
		config["Seeds"] = []string{released.startMember(t, "founder").do("start", toJSON(t, config))}
		return func(v *version, name string) (*process, string, string) {
			p := v.startMember(t, name)
			config["Name"] = name
			p.do("start", toJSON(t, config))
			return p, name, ""
		}
	})
}

// group is the members of one test. The first and the third are of one version, and the second is of the other.
type group struct {
	t        *testing.T
	tool     string
	durable  bool
	arrange  arrangement
	versions map[string]*version
	sites    map[*process]string
	added    string
}

func (g *group) join(name string) *process {
	g.t.Helper()
	p, site, socket := g.arrange(g.versions[name], name)
	cfg := member.Config{Name: name, Tool: g.tool, Group: g.t.Name(), Socket: socket}
	if g.sites[p] = site; g.durable {
		cfg.Dir = g.t.TempDir()
		g.t.Cleanup(p.Kill) // before its directory goes
	}
	return p.join(cfg)
}

// addAndAgree has all the members add items at once, and then list all that were ever added.
func (g *group) addAndAgree(round string, members ...*process) {
	g.t.Helper()
	g.added += addAtOnce(round, members...)
	agree(g.added, members...)
}

// script is what a tool does, beyond keeping a list, at three points in the life of its group.
type script struct {
	alone    func(g *group, first *process)
	together func(g *group, first, second *process)
	bereaved func(g *group, first, second *process) // the first has been killed
}

// play hands the state from one version to the other and back, through a crash and a leave.
func (s script) play(g *group) {
	first := g.join("first")
	if s.alone != nil {
		s.alone(g, first)
	}
	g.addAndAgree("alone", first)
	second := g.join("second")
	g.addAndAgree("together", first, second)
	if s.together != nil {
		s.together(g, first, second)
		agree(g.added, first, second)
	}
	if first.Kill(); s.bereaved != nil {
		s.bereaved(g, first, second)
	}
	third := g.join("third")
	g.addAndAgree("again", second, third)
	second.do("leave", "")
	g.addAndAgree("last", third)
}

var (
	groupScript = script{
		together: func(_ *group, first, second *process) {
			for _, caller := range []*process{first, second} {
				caller.want("call", "x",
					"first:abcast:x first:cbcast:x first:gbcast:x second:abcast:x second:cbcast:x second:gbcast:x")
			}
		},
		bereaved: func(_ *group, _, second *process) { second.want("failed", "", "first") },
	}

	// One guarded operation waits in the state that is handed over, and others are sent later.
	replicaScript = script{
		alone: func(_ *group, first *process) { first.do("follow", "x") },
		together: func(g *group, first, second *process) {
			second.do("follow", "y")
			first.do("withdraw", "y")
			second.do("withdraw", "x")
			second.do("add", "x")
			first.do("add", "y")
			g.added += " x y after-x after-y"
		},
	}

	tupleScript = script{
		alone: replicaScript.alone, together: replicaScript.together,
		bereaved: func(g *group, first, second *process) { second.want("failed", "", g.sites[first]) },
	}

	// The state that is handed over has finished requests, which must not run again, and one with a checkpoint.
	cohortScript = script{
		alone: func(_ *group, first *process) { first.do("hang", "key") },
		bereaved: func(g *group, _, second *process) {
			second.want("outcome", "key", "second took over from first")
			second.do("add", g.added)
		},
	}

	conversationScript = script{
		together: func(g *group, first, second *process) {
			second.do("add", "answer")
			agree(g.added+" answer", first, second)
			for _, m := range []*process{first, second} {
				must(g.t, sameItems(m.do("before", "answer"), g.added))
			}
			g.added += " answer"
		},
	}
)

func playLock(g *group) {
	var last string
	granted := func(token string) {
		g.t.Helper()
		if token == "held" || token <= last {
			g.t.Fatalf("the token after %s is %s", last, token)
		}
		last = token
	}
	first := g.join("first")
	granted(first.do("lock", "x"))
	granted(first.do("rlock", "shared"))
	first.do("lead", "office")

	second := g.join("second")
	second.want("try", "x", "held")
	second.want("try", "shared", "held")
	second.want("leader", "office", "first")
	granted(second.do("rlock", "shared"))
	for holder, waiter, turn := first, second, 0; turn < 4; holder, waiter, turn = waiter, holder, turn+1 {
		grant := waiter.begin("lock", "x")
		waiter.want("try", "x", "held")
		holder.do("unlock", "x")
		granted(grant())
	}

	grant, elected := second.begin("lock", "x"), second.begin("lead", "office")
	first.Kill()
	granted(grant())
	elected()

	third := g.join("third")
	third.want("try", "x", "held")
	third.want("leader", "office", "second")
	grant = third.begin("lock", "x")
	second.do("leave", "")
	granted(grant())
	granted(third.do("lock", "shared"))
}

func testTools(t *testing.T, arrange func(*testing.T) arrangement) {
	for name, test := range map[string]struct {
		tool    string
		durable bool
		play    func(*group)
	}{
		"group":           {"group", false, groupScript.play},
		"replica":         {"replica", false, replicaScript.play},
		"durable-replica": {"replica", true, replicaScript.play},
		"tuple":           {"tuple", false, tupleScript.play},
		"durable-tuple":   {"tuple", true, tupleScript.play},
		"lock":            {"lock", false, playLock},
		"cohort":          {"cohort", false, cohortScript.play},
		"causal-board":    {"causal-board", false, script{}.play},
		"total-board":     {"total-board", false, script{}.play},
		"conversation":    {"conversation", false, conversationScript.play},
	} {
		t.Run(name, func(t *testing.T) {
			bothWays(t, func(t *testing.T, founder, joiner *version) {
				test.play(&group{
					t: t, tool: test.tool, durable: test.durable, arrange: arrange(t), sites: map[*process]string{},
					versions: map[string]*version{"first": founder, "second": joiner, "third": founder},
				})
			})
		})
	}
}
