package node

import (
	"errors"
	"syscall"
	"testing"
	"testing/synctest"
	"time"
)

// slowDisk answers each Save with what the test sends.
type slowDisk struct {
	recorder
	answers chan error
}

func (d slowDisk) Save([]byte, ...string) error { return <-d.answers }

func TestAHangingDiskBlocksNothingAndAFailingOneStopsTheSite(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		network := loopback()
		n := readyOn(t, network, Config{Name: "a", DataDir: t.TempDir()})
		synctest.Wait()
		answers := make(chan error)
		n.mu.Lock()
		n.disk.store = slowDisk{n.disk.store, answers}
		n.mu.Unlock()

		joiner := openOn(t, network, Config{Name: "b", Seeds: []string{n.Addr()}})
		time.Sleep(5 * time.Second)
		if s := n.Status(); len(s.View.Sites) != 1 || joiner.Status().Serving || len(s.Links) != 1 || s.Links[0].Fault != "" {
			t.Fatalf("want the link alive, and no view before its record: %+v", s)
		}
		answers <- syscall.ENOSPC
		<-n.Done()
		if !errors.Is(n.Err(), syscall.ENOSPC) {
			t.Fatal(n.Err())
		}
	})
}

func TestAViewChangeDoesNotWaitForAHungDisk(t *testing.T) {
	for hung := range 2 { // the manager's, and another's
		synctest.Test(t, func(t *testing.T) {
			network := loopback()
			sites := []*Node{readyOn(t, network, Config{Name: "a", DataDir: t.TempDir()})}
			for _, name := range []string{"b", "c", "d", "e"} {
				cfg := Config{Name: name, DataDir: t.TempDir(), Seeds: []string{sites[0].Addr()}}
				sites = append(sites, readyOn(t, network, cfg))
			}
			time.Sleep(5 * time.Second)
			answers := make(chan error)
			defer close(answers)
			n := sites[hung]
			n.mu.Lock()
			n.disk.store = slowDisk{n.disk.store, answers}
			n.mu.Unlock()

			sites[4].Crash()
			time.Sleep(defaultFailAfter / 2)
			for _, n := range sites[:4] {
				if s := n.Status(); len(s.View.Sites) != 4 || !s.Serving {
					t.Errorf("with the disk of site %d hung: %s", hung, s.Explanation)
				}
			}
		})
	}
}
