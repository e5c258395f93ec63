package main

import (
	"context"
	"crypto/sha256"
	"fmt"
	"strings"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/cohort"
)

// The demonstration marks requests with these idempotency keys, so that the replicas report on them.
const (
	doomedKey = "doomed" // the first coordinator of this request hangs, and so can be killed in the middle
	auditKey  = "audit"  // a prefix: each replica describes its own copy of the queue
)

// narrate makes a replica of the demonstration tell its parent what it sees.
func narrate(m *memoryReplica, s cohort.Service) cohort.Service {
	told := s
	told.View = func(_ context.Context, v isis.View) {
		if len(v.Failed) > 0 {
			fmt.Printf("failure view %d, members %s, failed %s\n", v.ID, sitesOf(v.Members), sitesOf(v.Failed))
		} else {
			fmt.Printf("view %d, members %s\n", v.ID, sitesOf(v.Members))
		}
	}
	told.Prepare = func(ctx context.Context, r *cohort.Request) []byte {
		if strings.HasPrefix(r.Key[1:], auditKey) {
			items := m.queues.Named[r.Label].Items
			fmt.Printf("audit %d items, digest %.4x\n", len(items), sha256.Sum256(fmt.Appendf(nil, "%q", items)))
		}
		return s.Prepare(ctx, r)
	}
	told.Run = func(ctx context.Context, r *cohort.Request) ([]byte, error) {
		if r.Key[1:] == doomedKey && r.Takeovers == 0 {
			fmt.Println("coordinating")
			<-ctx.Done()
		}
		return s.Run(ctx, r)
	}
	told.Finish = func(_ context.Context, r *cohort.Request, _ []byte, _ error) {
		if r.Key[1:] == doomedKey {
			fmt.Println("finished by", r.Coordinator.Site())
		}
	}
	return told
}

func sitesOf(processes []isis.ProcessID) string {
	var sites []string
	for _, p := range processes {
		sites = append(sites, p.Site())
	}
	return strings.Join(sites, " ")
}
