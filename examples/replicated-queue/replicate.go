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
			return a.encode()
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
		r.Verb = refuse
	}
	body := append([]byte{byte(r.Verb)}, r.Item...)
	b, err := cohort.Call(ctx, m.process, group, body, cohort.Label(r.Queue), cohort.Key(r.Key))
	if err != nil {
		return answer{}, err
	}
	return decodeAnswer(b), m.confirm(ctx)
}

func (a answer) encode() []byte {
	return append(binary.BigEndian.AppendUint32([]byte{byte(a.Outcome)}, uint32(a.Length)), a.Item...)
}

func decodeAnswer(b []byte) answer {
	return answer{Outcome: outcome(b[0]), Length: int(int32(binary.BigEndian.Uint32(b[1:]))), Item: b[5:]}
}

// confirm keeps a cut-off minority of the sites from answering. If every member of the group is on that minority, its
// ABCASTs still complete. A GBCAST needs all the sites, so one is sent and awaited. Members on --expect sites are on
// a majority, and need no such proof.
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

// WriteTo sends the state to a joiner. It runs on a clone, so the handlers can go on changing the queues.
func (s *queues) WriteTo(w io.Writer) (int64, error) {
	var b bytes.Buffer
	if err := gob.NewEncoder(&b).Encode(s); err != nil {
		return 0, err
	}
	return b.WriteTo(w)
}
