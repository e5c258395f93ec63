//go:build linux

package main

import (
	"context"
	"fmt"
	"os"
	"sync"
	"sync/atomic"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/tests/internal/rig"
)

// Site is the OS process of one site, which obeys the command through net/rpc. That is why its methods, and the types
// that they take, are exported.
type Site struct {
	sunk   atomic.Int64 // bytes of bare TCP
	visits atomic.Int64

	mu      sync.Mutex
	site    *isis.Site
	members map[string]*member // by group
}

// None is no argument, or no result.
type None = struct{}

func serveSite() error { return rig.Obey(&Site{members: map[string]*member{}}) }

// Place is all that a site is told. It founds the cluster if it has no seeds.
type Place struct {
	Name, IP string
	Seeds    []string
}

// Start returns once the site is in a site view.
func (s *Site) Start(p Place, _ *None) (err error) {
	if err := s.serveBare(p.IP); err != nil {
		return err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.site, err = isis.Start(context.Background(), isis.Config{Name: p.Name, Listen: p.IP, Seeds: p.Seeds, Insecure: true})
	return err
}

func (s *Site) running() *isis.Site {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.site
}

// SiteView is the latest that a site has installed.
type SiteView struct {
	Number       uint64
	Incarnations map[string]string // by name
}

// View tells the site view.
func (s *Site) View(_ None, v *SiteView) error {
	status := s.running().Status()
	*v = SiteView{status.View, map[string]string{}}
	for _, site := range status.Sites {
		v.Incarnations[site.Name] = site.Incarnation
	}
	return nil
}

// Join puts a new process in the group.
func (s *Site) Join(g Group, _ *None) error {
	m, err := join(s.running(), g)
	if err != nil {
		return err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.members[g.Name] = m
	return nil
}

func (s *Site) withMember(group string, do func(*member) error) error {
	s.mu.Lock()
	m := s.members[group]
	s.mu.Unlock()
	if m == nil {
		return fmt.Errorf("this site has no member of %s", group)
	}
	return do(m)
}

// Visit is a process that joins a group again and again: after leaving it, or, if it stays, after each exclusion.
type Visit struct {
	Group string
	Stay  bool
}

// Visit starts a visitor, for the life of the site. If that fails, so does the site.
func (s *Site) Visit(v Visit, _ *None) error {
	visit := func(ctx context.Context, p *isis.Process) error {
		for {
			g, err := p.Join(ctx, v.Group, isis.Handler{})
			if err != nil {
				return err
			}
			if s.visits.Add(1); v.Stay {
				<-ctx.Done()
				return ctx.Err()
			}
			if err := g.Leave(ctx); err != nil {
				return err
			}
		}
	}
	go func() {
		err := isis.On(s.running()).Run(context.Background(), "visitor", visit)
		fmt.Fprintln(os.Stderr, "wan: the visitor stopped:", err)
		os.Exit(1)
	}()
	return nil
}

// Visits counts the visitors' joins.
func (s *Site) Visits(_ None, n *int64) error {
	*n = s.visits.Load()
	return nil
}
