package main

import (
	"context"
	"errors"
	"flag"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/isis-go/toolkit/isis"
)

var blackouts = flag.Int("blackouts", 5, "how many times TestEveryReplicaIsKilled kills them all")

// The clients carry their keys across each blackout, so a lost item, or a lost key, upsets their account.
func TestEveryReplicaIsKilled(t *testing.T) {
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute+time.Duration(*blackouts)*10*time.Second)
	defer cancel()
	c, err := startCluster(ctx, t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	defer c.stop()

	l := startLoad(ctx, c.client)
	for n := range *blackouts {
		if err := l.run(ctx, 20+rand.IntN(100)); err != nil {
			t.Fatalf("before blackout %d: %v", n, err)
		}
		for i, victim := range rand.Perm(len(names)) {
			c.children[victim].Kill()
			if i == 0 && n%2 == 1 { // the others go on, so its disk is stale
				if err := l.run(ctx, 20); err != nil {
					t.Fatalf("in blackout %d: %v", n, err)
				}
			}
		}
		if err := c.start(ctx, rand.Perm(len(names))...); err != nil {
			t.Fatalf("after blackout %d: %v", n, err)
		}
	}
	if err := l.settle(ctx); err != nil {
		t.Fatal(err)
	}
	t.Logf("%d items came out once each, through %d blackouts", l.in, *blackouts)
}

func TestLostCopyIsGivenUp(t *testing.T) {
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	c, err := startCluster(ctx, t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	defer c.stop()
	l := startLoad(ctx, c.client)
	if err := l.run(ctx, 20); err != nil {
		t.Fatal(err)
	}
	c.stop() // c dies last, so it is in every last view
	gone := filepath.Join(c.dataDir, "c", "queues")
	id, err := os.ReadFile(filepath.Join(gone, "copy"))
	if err = errors.Join(err, os.RemoveAll(gone)); err != nil {
		t.Fatal(err)
	}
	c.flags = []string{"--lost", "other," + strings.TrimSpace(string(id))}
	if err := c.start(ctx, 0, 1, 2); err != nil {
		t.Fatal(err)
	}
	if err := l.settle(ctx); err != nil {
		t.Fatal(err)
	}
}

func TestDataDirNeedsNoOtherFlag(t *testing.T) {
	var o options
	if err := o.parse(flag.NewFlagSet("serve", flag.ContinueOnError), []string{"--data-dir", t.TempDir()}); err != nil {
		t.Fatal(err)
	}
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	for range 2 {
		site, err := isis.Start(ctx, o.config)
		if err == nil {
			err = site.Close()
		}
		if err != nil {
			t.Fatal(err)
		}
	}
}
