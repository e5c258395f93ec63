//go:build faults

package faults

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"log/slog"
	"net"
	"net/rpc"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/isis-go/toolkit/internal/pulse"
	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/replica"
)

// The addresses are in a network namespace of the test's own.
var (
	copyNames = []string{"a", "b", "c"}
	copyAddrs = []string{"127.0.0.1:7401", "127.0.0.1:7402", "127.0.0.1:7403"}
)

const (
	copyFailAfter = 250 * time.Millisecond
	// Writes are padded, so that snapshots fall due and take a while. The state keeps the latest paddings.
	paddingSize = 1 << 10
	paddings    = 512
)

// Write is a request to append ID to the history. The state may forget the first Known writes, which the parent has.
type Write struct {
	ID, Known int
	Padding   []byte
}

// Tail is the end of a history, with a digest of it all. It is what both writes and reads return.
type Tail struct {
	Forgotten int
	IDs       []int
	Digest    uint32
}

func (t Tail) length() int { return t.Forgotten + len(t.IDs) }

func (t Tail) clone() Tail { return Tail{t.Forgotten, slices.Clone(t.IDs), t.Digest} }

// Outcome is what became of a request.
type Outcome struct {
	Tail    Tail
	Error   string
	Refused bool // the error promises that the write never takes effect
}

type copyState struct {
	Tail     Tail
	Paddings [paddings][]byte
}

func padding(id int) []byte {
	return bytes.Repeat(binary.BigEndian.AppendUint64(nil, uint64(id)), paddingSize/8)
}

// extendDigest covers the padding that a write displaces, so that all of a restored state gets checked.
func extendDigest(digest uint32, id int, displaced []byte) uint32 {
	digest = crc32.Update(digest, crc32.IEEETable, binary.BigEndian.AppendUint64(nil, uint64(id)))
	return crc32.Update(digest, crc32.IEEETable, displaced)
}

var (
	snapshotBegun pulse.Pulse

	copyType = replica.Type[copyState]{Clone: func(s *copyState) *copyState {
		snapshotBegun.Fire()
		return &copyState{s.Tail.clone(), s.Paddings}
	}}

	appendWrite = replica.Define(&copyType, "append", func(s *copyState, _ replica.Call, w Write) (Tail, error) {
		t, slot := &s.Tail, &s.Paddings[s.Tail.length()%paddings]
		forget := min(max(0, w.Known-t.Forgotten), len(t.IDs))
		*t = Tail{t.Forgotten + forget, append(t.IDs[forget:], w.ID), extendDigest(t.Digest, w.ID, *slot)}
		*slot = w.Padding
		return t.clone(), nil
	})
)

// Copy is what a child offers its parent.
type Copy struct{ replica *replica.Replica[copyState] }

func (c *Copy) Write(w Write, o *Outcome) (err error) {
	w.Padding = padding(w.ID)
	if o.Tail, err = appendWrite.Do(context.Background(), c.replica, w); err != nil {
		o.Error, o.Refused = err.Error(), !errors.Is(err, isis.ErrIndeterminate)
	}
	return nil
}

func (c *Copy) Read(_ bool, o *Outcome) error {
	read := func(s *copyState) { o.Tail = s.Tail.clone() }
	if err := c.replica.Read(context.Background(), read, replica.Linearizable()); err != nil {
		o.Error = err.Error()
	}
	return nil
}

// AwaitSnapshot returns as the next one begins.
func (c *Copy) AwaitSnapshot(bool, *Outcome) error {
	<-snapshotBegun.Next()
	return nil
}

// runCopy is a child's whole life. It serves its parent on file descriptor 3, and returns only if something is wrong.
func runCopy(name, dir string) error {
	parent, err := net.FileConn(os.NewFile(3, "parent"))
	if err != nil {
		return err
	}
	log := slog.New(slog.NewTextHandler(os.Stderr, nil))
	site, err := isis.Open(isis.Config{
		Name: name, Listen: copyAddrs[slices.Index(copyNames, name)], Seeds: copyAddrs, Expect: len(copyNames),
		FailAfter: copyFailAfter, DataDir: filepath.Join(dir, "site"), Slog: log,
	})
	if err != nil {
		return err
	}
	r, err := replica.Open(context.Background(), isis.On(site), "history", &copyType,
		replica.Durable(filepath.Join(dir, "replica")), replica.Copies(len(copyNames)),
		replica.OnStatus(func(status error) { log.Info("replica", "status", status) }))
	if err != nil {
		return err
	}
	if err := rpc.Register(&Copy{r}); err != nil {
		return err
	}
	go rpc.ServeConn(parent)
	<-r.Done()
	return r.Err()
}
