package main

import (
	"context"
	"errors"
	"flag"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/isis-go/toolkit/isis/replica"
)

func TestCopiesFlag(t *testing.T) {
	for args, want := range map[string]string{
		"--copies 3":                "--copies needs --data-dir",
		"--data-dir d --copies 0":   "the number of replicas",
		"--data-dir d --copies -1":  "the number of replicas",
		"--data-dir d --copies all": "the number of replicas",
	} {
		err := new(options).parse(flag.NewFlagSet("serve", flag.ContinueOnError), strings.Fields(args))
		if !errors.Is(err, errUsage) || !strings.Contains(err.Error(), want) {
			t.Errorf("%s gave %v", args, err)
		}
	}
}

// The clients carry their keys across each blackout, so a lost item, or a lost key, upsets their account.
func TestAnyTwoCopiesResume(t *testing.T) {
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	must := func(err error) {
		if t.Helper(); err != nil {
			t.Fatal(err)
		}
	}
	c, err := startCluster(ctx, t.TempDir(), "--copies", "3")
	must(err)
	defer c.stop()
	l := startLoad(ctx, c.client)
	must(l.run(ctx, 20))

	// Replica a falls behind, and then resumes with c. Without --copies they would wait for b.
	c.children[0].Kill()
	must(l.run(ctx, 20))
	c.children[2].Kill()
	c.children[1].Kill()
	must(c.start(ctx, 0, 2))
	must(l.run(ctx, 20))

	// Replica b returns with a new disk, and soon makes a majority with a.
	must(os.RemoveAll(filepath.Join(c.dataDir, "b")))
	must(c.start(ctx, 1))
	must(l.run(ctx, 20))
	c.children[2].Kill()
	must(l.run(ctx, 20))

	must(c.start(ctx, 2))
	must(l.settle(ctx))
}

func TestACloneOfTheLedgerStaysAsItWas(t *testing.T) {
	var l, same ledger
	for _, r := range []request{{"q", "1", enqueue, []byte("one")}, {"q", "2", enqueue, []byte("two")}} {
		_, _ = l.perform(replica.Call{}, r)
		_, _ = same.perform(replica.Call{}, r)
	}
	clone := l.clone()
	for _, r := range []request{{"q", "3", dequeue, nil}, {"other", "4", enqueue, nil}} {
		_, _ = l.perform(replica.Call{}, r)
	}
	if !reflect.DeepEqual(clone, &same) || !reflect.DeepEqual(new(ledger).clone(), new(ledger)) {
		t.Errorf("the clone is %+v, want %+v", clone, same)
	}
}
