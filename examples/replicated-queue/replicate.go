package main

import (
	"bytes"
	"context"
	"encoding/binary"
	"encoding/gob"
	"io"
	"sync/atomic"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/cohort"
)

const group = "replicated-queue"

// memoryReplica keeps the queues alike at every member of the group.
type memoryReplica struct {
	process *isis.Process
	member  *cohort.Member
	expect  int

	queues queues // only handlers touch it, and they run one at a time
	bytes  atomic.Int64
}

func (m *memoryReplica) service() cohort.Service {
	return cohort.Service{
		// Each request is an ABCAST with its queue as the label, so every replica applies it at the same point.
		Prepare: func(_ context.Context, r *cohort.Request) []byte {
			op := request{Queue: r.Label, Verb: length}
			if len(r.Body) > 0 { // any process can call the group, and a panic here would be one at every replica
				op.Verb, op.Item = verb(r.Body[0]), r.Body[1:]
			}
			a := m.queues.apply(op)
			m.bytes.Store(int64(m.queues.Bytes))
			return append(binary.BigEndian.AppendUint32([]byte{byte(a.Outcome)}, uint32(a.Length)), a.Item...)
		},
		// One replica hands the answer over. If it dies first, the next one does.
		Run: func(_ context.Context, r *cohort.Request) ([]byte, error) { return r.Checkpoint, nil },

		Snapshot: func(context.Context) (io.WriterTo, error) { return m.queues.clone(), nil },
		Restore: func(_ context.Context, r io.Reader) error {
			m.queues = queues{}
			err := gob.NewDecoder(r).Decode(&m.queues)
			m.bytes.Store(int64(m.queues.Bytes))
			return err
		},
	}
}

func (m *memoryReplica) do(ctx context.Context, r request) (answer, error) {
	if r.Verb == enqueue && m.bytes.Load() > maxTotal {
		r.Verb, r.Item = refuse, nil
	}
	body := append([]byte{byte(r.Verb)}, r.Item...)
	b, err := cohort.Call(ctx, m.process, group, body, cohort.Label(r.Queue), cohort.Key(r.Key))
	if err != nil {
		return answer{}, err
	}
	return answer{Outcome: outcome(b[0]), Length: int(binary.BigEndian.Uint32(b[1:])), Item: b[5:]}, m.confirm(ctx)
}

// confirm guards against answering from a group that lies wholly on a cut-off minority of the sites, which members on
// Expect sites cannot. A GBCAST never completes there.
func (m *memoryReplica) confirm(ctx context.Context) error {
	sites := map[string]bool{}
	for _, p := range m.member.View().Members {
		sites[p.Site()] = true
	}
	if m.expect > 0 && len(sites) >= m.expect {
		return nil
	}
	if err := m.process.GBCast(ctx, isis.ToProcess(m.process.ID()), nil); err != nil {
		return err
	}
	return m.process.Flush(ctx)
}

// WriteTo runs on a clone, beside deliveries.
func (s *queues) WriteTo(w io.Writer) (int64, error) {
	var b bytes.Buffer
	if err := gob.NewEncoder(&b).Encode(s); err != nil {
		return 0, err
	}
	return b.WriteTo(w)
}
