//go:build linux

package rig

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/tests/internal/check"
)

// Load keeps a process on each site, and attaches another whenever one ends. Each is in a group of all, which has
// state, and a group of half of them. It casts to both with every primitive, and records all that it does and is told.
type Load struct {
	cluster *Cluster
	name    string
	pace    time.Duration
	began   time.Time
	stop    context.CancelFunc
	workers sync.WaitGroup

	mu      sync.Mutex // guards the members' records too
	members []*member
	current map[*Site]*member // those that have joined both groups
	closing int               // if not 0, the members stop casting and send this mark
}

// Load starts a load whose processes each cast once in pace, and waits for it to be served everywhere.
func (c *Cluster) Load(pace time.Duration) *Load {
	c.t.Helper()
	c.loads++
	ctx, stop := context.WithCancel(context.Background())
	l := &Load{
		cluster: c, name: fmt.Sprint("load", c.loads), pace: pace, began: time.Now(), stop: stop, current: map[*Site]*member{},
	}
	c.t.Cleanup(stop)
	for i, s := range c.Sites {
		l.workers.Go(func() {
			for ; ctx.Err() == nil; time.Sleep(10 * time.Millisecond) {
				l.attach(ctx, s, fmt.Sprint(l.name, "-half", i%2))
			}
		})
	}
	l.Served(l.began, c.Sites)
	return l
}

func (l *Load) clock(t time.Time) check.Time { return check.Time(t.Sub(l.began)) + 1 }

// Served waits until each site has delivered a uniform ABCAST that was cast after since, in a view of just those sites'
// processes. It returns how long after since the last of them did so.
func (l *Load) Served(since time.Time, sites Sites) time.Duration {
	l.cluster.t.Helper()
	from, want := l.clock(since), sites.String()
	var last check.Time
	Await(l.cluster.t, "deliveries among "+want, func() error {
		l.mu.Lock()
		defer l.mu.Unlock()
		first := map[*Site]check.Time{}
		for _, m := range l.members {
			i := slices.IndexFunc(m.served, func(s service) bool { return s.cast >= from && s.among == want })
			if i >= 0 && first[m.site] == 0 {
				first[m.site] = m.served[i].delivered
			}
		}
		for _, s := range sites {
			if first[s] == 0 {
				return fmt.Errorf("there is none at %s, whose process is %v", s.Name, l.current[s])
			}
			last = max(last, first[s])
		}
		return nil
	})
	return time.Duration(last - from)
}

// Ordered counts the uniform ABCASTs to the group of all that were cast after since, and delivered at the site.
func (l *Load) Ordered(since time.Time, at *Site) (n int) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, m := range l.members {
		for _, s := range m.served {
			if m.site == at && s.cast >= l.clock(since) {
				n++
			}
		}
	}
	return n
}

// Ends returns why the site's processes ended, for each that had joined and did.
func (l *Load) Ends(at *Site) (ends []error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, m := range l.members {
		if m.site == at && len(m.log.Events) > 0 && m.process.Err() != nil {
			ends = append(ends, m.process.Err())
		}
	}
	return ends
}

// Finish waits for the cluster to be whole and quiet, ends the load, and checks its history. It returns the number of
// events in that.
func (l *Load) Finish() (events int) {
	c := l.cluster
	c.t.Helper()
	c.AwaitView(c.Sites)
	var history check.History
	var marked []*member
	Await(c.t, "the load to settle", func() error {
		l.mu.Lock()
		defer l.mu.Unlock()
		live, err := l.whole()
		if err != nil {
			return err
		}
		if !slices.Equal(live, marked) {
			marked = live
			l.closing++
		}
		for _, m := range live {
			if m.marks[l.closing] < len(live) {
				return fmt.Errorf("%v has %d of the last GBCASTs", m, m.marks[l.closing])
			}
		}
		for _, m := range l.members {
			log := m.log
			if slices.Contains(live, m) {
				log.Fate = check.Survived
			}
			history.Processes, events = append(history.Processes, log), events+len(log.Events)
		}
		return nil
	})
	l.stop()
	l.workers.Wait()
	history.Sites = c.siteLogs()
	if err := check.Check(history); err != nil {
		path := filepath.Join(c.Dir, l.name+".json")
		text, _ := json.Marshal(history) // plain data
		Must(c.t, os.WriteFile(path, text, 0o600))
		c.t.Fatalf("the history in %s breaks the guarantees:\n%v", path, err)
	}
	return events
}

// whole returns a live process for each site, once their groups hold no others.
func (l *Load) whole() (live []*member, err error) {
	var ids []isis.ProcessID
	for _, s := range l.cluster.Sites {
		m := l.current[s]
		if m == nil || m.process.Err() != nil {
			return nil, fmt.Errorf("site %s has no process", s.Name)
		}
		live, ids = append(live, m), append(ids, m.process.ID())
	}
	for _, m := range live {
		for _, v := range m.views {
			if slices.ContainsFunc(v.Members, func(id isis.ProcessID) bool { return !slices.Contains(ids, id) }) {
				return nil, fmt.Errorf("%v still has a ghost in %+v", m, v)
			}
		}
	}
	return live, nil
}

// LongestGap is the longest that any process went without delivering a uniform ABCAST, up to its latest.
func (l *Load) LongestGap(since time.Time) time.Duration {
	l.mu.Lock()
	defer l.mu.Unlock()
	var longest check.Time
	for _, m := range l.members {
		for i := 1; i < len(m.served); i++ {
			if at := m.served[i].delivered; at >= l.clock(since) {
				longest = max(longest, at-m.served[i-1].delivered)
			}
		}
	}
	return time.Duration(longest)
}
