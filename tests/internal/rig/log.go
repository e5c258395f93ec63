//go:build linux

package rig

import (
	"encoding/json"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/isis-go/toolkit/tests/internal/check"
)

// logStart is the rig's own line, before each run of a daemon.
const logStart = "starting isisd"

// Log returns all that the daemon has logged, in every run.
func (s *Site) Log() string {
	s.cluster.t.Helper()
	log, err := os.ReadFile(s.log)
	if !os.IsNotExist(err) {
		Must(s.cluster.t, err)
	}
	return string(log)
}

// AwaitLog waits for the log to hold the words.
func (s *Site) AwaitLog(words string) {
	s.cluster.t.Helper()
	Await(s.cluster.t, "the log of site "+s.Name, func() error {
		if !strings.Contains(s.Log(), words) {
			return fmt.Errorf("it does not say %q", words)
		}
		return nil
	})
}

// lives reads the views that each incarnation installed, with bare names for their sites.
func (s *Site) lives() (lives []check.SiteLog) {
	s.cluster.t.Helper()
	for line := range strings.Lines(s.Log()) {
		var entry struct {
			Msg   string
			View  uint64
			Sites []check.Site
		}
		if strings.HasPrefix(line, "panic: ") || strings.HasPrefix(line, "fatal error: ") {
			s.cluster.t.Fatalf("site %s crashed: %s", s.Name, line)
		}
		if json.Unmarshal([]byte(line), &entry) != nil {
			continue // a daemon's last words are plain text
		}
		switch entry.Msg {
		case logStart, "site excluded":
			lives = append(lives, check.SiteLog{Name: s.Name})
		case "isisd is stopping":
			lives[len(lives)-1].Leaving = true
		case "site view installed":
			life := &lives[len(lives)-1]
			life.Views = append(life.Views, check.SiteView{ID: entry.View, Sites: entry.Sites})
		}
	}
	return slices.DeleteFunc(lives, func(l check.SiteLog) bool { return len(l.Views) == 0 })
}

// siteLogs gives the site views of the cluster's Sites. A log names no incarnations, so each is called after the view
// in which its name appeared, or in which a new life of that name began.
func (c *Cluster) siteLogs() (logs []check.SiteLog) {
	c.t.Helper()
	for _, s := range c.Sites {
		logs = append(logs, s.lives()...)
	}
	type seat struct {
		name check.Site
		view uint64
	}
	held, began := map[seat]bool{}, map[seat]bool{}
	for _, l := range logs {
		began[seat{check.Site(l.Name), l.Views[0].ID}] = true
		for _, v := range l.Views {
			for _, name := range v.Sites {
				held[seat{name, v.ID}] = true
			}
		}
	}
	incarnation := func(s seat) check.Site {
		for !began[s] && held[seat{s.name, s.view - 1}] {
			s.view--
		}
		return check.Site(fmt.Sprintf("%s/%d", s.name, s.view))
	}
	for i, l := range logs {
		logs[i].ID = incarnation(seat{check.Site(l.Name), l.Views[0].ID})
		for _, v := range l.Views {
			for j, name := range v.Sites {
				v.Sites[j] = incarnation(seat{name, v.ID})
			}
		}
	}
	return logs
}
