package main

import (
	"context"
	"net/http"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/isis-go/toolkit/isis/cohort"
	"github.com/isis-go/toolkit/isis/replica"
)

// inBothModes runs a test on three replicas in memory, and again on three with data directories.
func inBothModes(t *testing.T, test func(context.Context, *testing.T, *cluster)) {
	for mode, dir := range map[string]string{"memory": "", "durable": t.TempDir()} {
		t.Run(mode, func(t *testing.T) {
			ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
			defer cancel()
			c, err := startCluster(ctx, dir)
			if err != nil {
				t.Fatal(err)
			}
			defer c.stop()
			test(ctx, t, c)
		})
	}
}

func TestNoRequestGetsTheAnswerOfAnother(t *testing.T) {
	inBothModes(t, func(ctx context.Context, t *testing.T, c *cluster) {
		everywhere := func(method, path, key, item string, wantStatus int, wantBody string) {
			t.Helper()
			for i := range names {
				status, body, err := c.call(ctx, i, method, path, key, []byte(item))
				if err != nil || status != wantStatus || !strings.Contains(string(body), wantBody) {
					t.Fatalf("%s %s %q at %s: %d %q, %v; want %d %q",
						method, path, item, names[i], status, body, err, wantStatus, wantBody)
				}
			}
		}
		everywhere("GET", "/queues/q", "k", "", http.StatusOK, ": 0}")
		everywhere("POST", "/queues/q", "k", "first", http.StatusCreated, "")
		everywhere("POST", "/queues/q", "blank", "", http.StatusCreated, "")
		everywhere("GET", "/queues/q", "k", "", http.StatusOK, ": 2}")
		everywhere("GET", "/queues/q", strings.Repeat("k", maxKey+1), "", http.StatusOK, ": 2}")

		// On another queue, or with another method, the same key names another request.
		everywhere("POST", "/queues/other", "k", "second", http.StatusCreated, "")
		everywhere("DELETE", "/queues/other/head", "k", "", http.StatusOK, "second")
		everywhere("DELETE", "/queues/q/head", "k", "", http.StatusOK, "first")

		keysHold := func() {
			t.Helper()
			everywhere("POST", "/queues/q", "k", "second", http.StatusUnprocessableEntity, "another item")
			everywhere("POST", "/queues/q", "k", "", http.StatusUnprocessableEntity, "")
			everywhere("POST", "/queues/q", "blank", "second", http.StatusUnprocessableEntity, "")
			everywhere("POST", "/queues/q", "k", "first", http.StatusCreated, "")
			everywhere("GET", "/queues/q", "k", "", http.StatusOK, ": 1}")
		}
		restart := func(replicas ...int) {
			t.Helper()
			if err := c.start(ctx, replicas...); err != nil {
				t.Fatal(err)
			}
		}
		for i := range names { // in the end no replica is left that saw the first request
			keysHold()
			c.children[i].Kill()
			keysHold()
			restart(i)
		}
		if c.dataDir != "" {
			c.stop()
			restart(0, 1, 2)
		}
		keysHold()
	})
}

func TestRefusedItemKeepsItsKey(t *testing.T) {
	r := request{Queue: "q", Verb: refuse, Item: []byte("item")}
	var m memoryReplica
	a := decodeAnswer(m.service().Prepare(t.Context(), &cohort.Request{Label: "q", Body: []byte("Ritem")}))
	if a.Outcome != full || a.isForAnotherItem(r.Item) || !a.isForAnotherItem([]byte("other")) {
		t.Errorf("the answer is %+v", a)
	}
}

// Earlier versions store no checksum, and send a refused request without its item.
func TestAnswersWithoutChecksumsAreRepeated(t *testing.T) {
	for _, a := range []answer{{Outcome: added}, new(queues).apply(request{Verb: refuse})} {
		if a.isForAnotherItem([]byte("item")) {
			t.Errorf("%+v is taken for another item's", a)
		}
	}
}

// A replica of an earlier version stops at a field that it does not know, and must forget each key at the same point.
func TestLedgerSuitsEarlierVersions(t *testing.T) {
	var l ledger
	if _, err := l.perform(replica.Call{}, request{Queue: "q", Key: "Ek", Verb: enqueue, Item: []byte("x")}); err != nil {
		t.Fatal(err)
	}
	if fields := reflect.TypeFor[answer]().NumField(); fields != 3 || l.Remembered != 260 {
		t.Errorf("an answer has %d fields, and counts as %d bytes", fields, l.Remembered)
	}
}
