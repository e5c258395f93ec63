package main

import (
	"encoding/binary"
	"io"
	"log"
	"net"
	"sync"
	"time"

	"go.etcd.io/raft/v3"
	"go.etcd.io/raft/v3/raftpb"
	"google.golang.org/protobuf/proto"

	"github.com/isis-go/toolkit/tests/bench/workload"
)

// etcdRaft drives a RawNode from one goroutine, with a log in memory. All waiting proposals go in one step, and all
// of a step's messages in one write. The last member leads, so the first, which is the one timed, follows.
//
// Each message is a log entry. The variant "packed" puts many in one entry, as a program could do for itself.
type etcdRaft struct {
	spec    workload.Spec
	deliver func([]byte)
	node    *raft.RawNode
	log     *raft.MemoryStorage
	conns   []net.Conn
	out     [][]byte
	wake    chan struct{}
	led     chan struct{}

	mu        sync.Mutex
	room      sync.Cond
	proposals [][]byte
	inbox     []*raftpb.Message
	inFlight  int
	window    int
}

func openEtcd(spec workload.Spec, deliver func([]byte)) (workload.System, error) {
	conns, err := mesh(spec)
	if err != nil {
		return nil, err
	}
	e := &etcdRaft{
		spec: spec, deliver: deliver, log: raft.NewMemoryStorage(), conns: conns, out: make([][]byte, len(conns)),
		wake: make(chan struct{}, 1), led: make(chan struct{}), window: min(4096, 2<<20/spec.Size),
	}
	if spec.Variant == "packed" {
		e.window = 2 << 20 / spec.Size
	}
	if n := len(conns); n > 3 { // the leader copies every member's window for every other, and drowns if that grows
		e.window = e.window * 3 * 2 / (n * (n - 1))
	}
	e.room.L = &e.mu
	voters := &raftpb.ConfState{}
	for i := range conns {
		voters.Voters = append(voters.Voters, uint64(i+1))
	}
	first := &raftpb.Snapshot{Metadata: &raftpb.SnapshotMetadata{ConfState: voters, Index: new(uint64(1)), Term: new(uint64(1))}}
	if err := e.log.ApplySnapshot(first); err != nil {
		return nil, err
	}
	e.node, err = raft.NewRawNode(&raft.Config{
		ID: uint64(spec.Self + 1), ElectionTick: 1000, HeartbeatTick: 1, Storage: e.log, Applied: 1,
		MaxSizePerMsg: 1 << 20, MaxCommittedSizePerReady: 64 << 20, MaxInflightMsgs: 1024,
		Logger: &raft.DefaultLogger{Logger: log.New(io.Discard, "", 0)},
	})
	if err == nil && spec.Self == len(conns)-1 {
		err = e.node.Campaign()
	}
	if err != nil {
		return nil, err
	}
	for _, c := range conns {
		if c != nil {
			go readFrames(c, 8<<20, e.receive, e.signal)
		}
	}
	go e.loop()
	<-e.led
	return e, nil
}

func (e *etcdRaft) signal() {
	select {
	case e.wake <- struct{}{}:
	default:
	}
}

func (e *etcdRaft) receive(frame []byte) {
	m := &raftpb.Message{}
	workload.Check(proto.Unmarshal(frame, m))
	e.mu.Lock()
	e.inbox = append(e.inbox, m)
	e.mu.Unlock()
}

func (e *etcdRaft) Send(body []byte) error {
	e.mu.Lock()
	for e.inFlight >= e.window {
		e.room.Wait()
	}
	e.inFlight++
	n := len(e.proposals)
	switch {
	case e.spec.Variant != "packed" || n == 0:
		e.proposals = append(e.proposals, append([]byte(nil), body...))
	case len(e.proposals[n-1]) < 128<<10:
		e.proposals[n-1] = append(e.proposals[n-1], body...)
	default:
		e.proposals = append(e.proposals, append(make([]byte, 0, 128<<10+len(body)), body...))
	}
	e.mu.Unlock()
	if n == 0 {
		e.signal()
	}
	return nil
}

func (e *etcdRaft) loop() {
	for ticks := time.Tick(100 * time.Millisecond); ; {
		for e.node.HasReady() {
			e.handle(e.node.Ready())
		}
		e.write()
		select {
		case <-ticks:
			e.node.Tick()
		case <-e.wake:
		}
		e.mu.Lock()
		inbox, proposals := e.inbox, e.proposals
		e.inbox, e.proposals = nil, nil
		e.mu.Unlock()
		for _, m := range inbox {
			workload.Check(e.node.Step(m))
		}
		if len(proposals) > 0 {
			m := &raftpb.Message{Type: raftpb.MsgProp.Enum(), From: new(uint64(e.spec.Self + 1))}
			for _, data := range proposals {
				m.Entries = append(m.Entries, &raftpb.Entry{Data: data})
			}
			workload.Check(e.node.Step(m))
		}
	}
}

func (e *etcdRaft) handle(r raft.Ready) {
	workload.Check(e.log.Append(r.Entries))
	for _, m := range r.Messages {
		b := e.out[m.GetTo()-1]
		start := len(b)
		b, err := proto.MarshalOptions{}.MarshalAppend(append(b, 0, 0, 0, 0), m)
		workload.Check(err)
		binary.LittleEndian.PutUint32(b[start:], uint32(len(b)-start-4))
		e.out[m.GetTo()-1] = b
	}
	own := 0
	for _, entry := range r.CommittedEntries {
		if len(entry.Data) == 0 { // a new leader's
			close(e.led)
		}
		for data := entry.Data; len(data) > 0; data = data[e.spec.Size:] {
			e.deliver(data[:e.spec.Size])
			if int(data[0]) == e.spec.Self {
				own++
			}
		}
	}
	if own > 0 {
		e.mu.Lock()
		e.inFlight -= own
		e.mu.Unlock()
		e.room.Broadcast()
	}
	e.node.Advance(r)
	if n := len(r.CommittedEntries); n > 0 {
		e.compact(r.CommittedEntries[n-1].GetIndex())
	}
}

// compact drops what every member has, now and then, since each time copies the rest of the log.
func (e *etcdRaft) compact(applied uint64) {
	every := uint64(min(8192, 4<<20/e.spec.Size))
	if e.spec.Variant == "packed" {
		every = 64
	}
	first, _ := e.log.FirstIndex()
	if applied < first+every {
		return
	}
	for _, progress := range e.node.Status().Progress {
		applied = min(applied, progress.Match)
	}
	if applied >= first+every {
		workload.Check(e.log.Compact(applied))
	}
}

// write cannot deadlock, because the readers never wait.
func (e *etcdRaft) write() {
	for peer, b := range e.out {
		if len(b) > 0 {
			_, _ = e.conns[peer].Write(b) // fails only once the run is over
			e.out[peer] = b[:0]
		}
	}
}
