package jsonl

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"os"
	"sync"
	"time"

	"github.com/isis-go/toolkit/isis"
)

const (
	maxUnwritten = 256 << 10 // senders wait while this much is queued
	writeChunk   = 64 << 10  // each has a deadline of its own, so that a slow reader is not taken for a stuck one
	// strikesToEvict divides the stall limit, since a write that times out does not tell when it last made progress.
	strikesToEvict = 20
	// linger is how long an evicted client has to read why.
	linger = time.Minute
)

// output is the queue of lines for a client. Lines that wait together go in one write.
type output struct {
	conn       net.Conn
	stallAfter time.Duration
	stalled    func(error)   // told if the client reads nothing for stallAfter
	broken     chan struct{} // closed once writing has stopped

	mu       sync.Mutex
	changed  sync.Cond
	queued   []byte
	finished bool // no more lines are taken
}

func newOutput(conn net.Conn, stallAfter time.Duration, stalled func(error)) *output {
	o := &output{conn: conn, stallAfter: stallAfter, stalled: stalled, broken: make(chan struct{})}
	o.changed.L = &o.mu
	go o.run()
	return o
}

func encode(line any) []byte {
	var b bytes.Buffer
	encoder := json.NewEncoder(&b)
	encoder.SetEscapeHTML(false)
	if err := encoder.Encode(line); err != nil {
		panic(err) // every line is of a type of ours
	}
	return b.Bytes()
}

// send waits for room, which is how a slow client slows those who cast to it. Once ctx has ended it does not wait.
func (o *output) send(ctx context.Context, line any) {
	encoded := encode(line)
	o.mu.Lock()
	defer o.mu.Unlock()
	if len(o.queued) >= maxUnwritten {
		defer context.AfterFunc(ctx, func() { o.put(nil, false) })()
		for len(o.queued) >= maxUnwritten && !o.finished && ctx.Err() == nil {
			o.changed.Wait()
		}
	}
	if !o.finished {
		o.queued = append(o.queued, encoded...)
		o.changed.Broadcast()
	}
}

func (o *output) put(line []byte, last bool) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if !o.finished {
		o.queued, o.finished = append(o.queued, line...), last
	}
	o.changed.Broadcast()
}

// finish adds a last line, which may be nil, and waits until all is written or the client is given up.
func (o *output) finish(last []byte) {
	o.put(last, true)
	<-o.broken
}

func (o *output) take() []byte {
	o.mu.Lock()
	defer o.mu.Unlock()
	for len(o.queued) == 0 && !o.finished {
		o.changed.Wait()
	}
	batch := o.queued
	o.queued = nil
	o.changed.Broadcast()
	return batch
}

func (o *output) run() {
	defer close(o.broken)
	defer o.put(nil, true)
	strikes := 0
	for batch := o.take(); len(batch) > 0; batch = o.take() {
		for len(batch) > 0 {
			if strikes < strikesToEvict {
				_ = o.conn.SetWriteDeadline(time.Now().Add(o.stallAfter / strikesToEvict)) // if this fails, so does the write
			}
			n, err := o.conn.Write(batch[:min(len(batch), writeChunk)])
			batch = batch[n:]
			switch evicted := strikes == strikesToEvict; {
			case err != nil && (evicted || !errors.Is(err, os.ErrDeadlineExceeded)):
				return
			case evicted:
			case n > 0:
				strikes = 0
			default:
				if strikes++; strikes == strikesToEvict {
					_ = o.conn.SetWriteDeadline(time.Now().Add(linger))
					o.stalled(fmt.Errorf("%w: the client read nothing for %v", isis.ErrSlowConsumer, o.stallAfter))
				}
			}
		}
	}
}
