// Package conversation lets participants exchange messages in the context of what they have seen, and look at the
// graph that this makes. It follows Peterson, Buchholz and Schlichting, "Preserving and Using Context Information in
// Interprocess Communication".
//
// The graph also orders operations, with no messages but acknowledgements. Those that commute take effect at once, and
// the others in waves, in one order everywhere.
package conversation

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"sync"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/internal/tool"
)

// Handler is what a participant does with the conversation. Every field is optional. They run one at a time, as
// handlers of the participant's process, and may send with the ctx that they are given.
type Handler struct {
	// Receive is given each message, this participant's too, as it enters the graph: after all that precede it.
	Receive func(ctx context.Context, m *Message)

	// Execute is given each message again, in an order that respects the graph. Messages without [Commutes] have the
	// same order at all surviving participants, and between two of them come the same commuting ones.
	Execute func(ctx context.Context, m *Message)

	// View tells of participants that joined, left or failed. Every message received before it has been executed.
	View func(ctx context.Context, v isis.View)

	// Snapshot and Restore are as in [isis.Handler]. The graph goes with the state.
	Snapshot func(ctx context.Context) (io.WriterTo, error)
	Restore  func(ctx context.Context, r io.Reader) error
}

// JoinOption configures a participant.
type JoinOption struct{ apply func(*history) }

// History bounds the graph. Past either limit, the oldest messages are pruned once they are stable and executed. The
// default is 1,024 messages and 16 MiB.
func History(messages, bytes int) JoinOption {
	return JoinOption{func(h *history) { h.maxMessages, h.maxBytes = messages, bytes }}
}

// SendOption changes one message.
type SendOption struct{ kind kind }

// Commutes declares that the message and any other so marked have the same effect in either order. It is executed as
// soon as all that precede it have been, which at its sender usually takes no round trip.
func Commutes() SendOption { return SendOption{commuting} }

// Conversation is one participant's part. It is safe for concurrent use.
type Conversation struct {
	process *isis.Process
	name    string
	group   *isis.Group
	handler Handler
	life    *tool.Life

	mu      sync.Mutex // guards the next two; only handlers change them, so handlers read them without it
	seen    cut
	history history

	// These belong to the handlers.
	members       []isis.ProcessID
	waves         waves
	spoken        []uint64 // by rank, the place of each one's last message other than an acknowledgement
	acknowledging bool     // this participant has sent an acknowledgement, and not yet delivered it
}

// Join enters the conversation, or begins it, and returns once this participant has caught up.
func Join(ctx context.Context, p *isis.Process, name string, h Handler, opts ...JoinOption) (*Conversation, error) {
	c := &Conversation{process: p, name: name, handler: h}
	c.history = history{maxMessages: 1024, maxBytes: 16 << 20, Graph: Graph{heard: map[isis.ProcessID]cut{}}, sent: map[isis.ProcessID]uint64{}}
	for _, o := range opts {
		if o.apply != nil {
			o.apply(&c.history)
		}
	}
	var err error
	handler := isis.Handler{Message: c.onMessage, View: c.onView, Snapshot: c.snapshot, Restore: c.restore}
	c.group, err = p.Join(ctx, name, handler, isis.MembersOnly(), format.JoinOption(), isis.GroupKind(format.Kind))
	if err != nil {
		return nil, fmt.Errorf("conversation: %w", err)
	}
	c.life = tool.NewLife(p, "conversation", name)
	return c, nil
}

// Done is closed when Leave is called or the process ends. Handlers may still be running.
func (c *Conversation) Done() <-chan struct{} { return c.life.Done() }

// Err is nil until Done is closed. It then matches [isis.ErrClosed] after Leave, and otherwise the process's Err.
func (c *Conversation) Err() error { return c.life.Err() }

// Send adds a message in the context of all that this participant has sent or received. Like a CBCAST, it returns once
// the message is queued.
func (c *Conversation) Send(ctx context.Context, body []byte, opts ...SendOption) error {
	k := ordered
	for _, o := range opts {
		k = max(k, o.kind)
	}
	if err := c.send(ctx, k, body); err != nil {
		return fmt.Errorf("conversation: %w", err)
	}
	return nil
}

func (c *Conversation) send(ctx context.Context, k kind, body []byte) error {
	c.mu.Lock()
	header := c.seen.append([]byte{byte(k)})
	c.mu.Unlock()
	return c.process.CBCast(ctx, isis.To(c.name), append(header, body...))
}

// Leave takes effect after all that was sent.
func (c *Conversation) Leave(ctx context.Context) error {
	c.life.Close()
	return c.group.Leave(ctx)
}

// Graph returns the context graph as it stands.
func (c *Conversation) Graph() *Graph {
	c.mu.Lock()
	defer c.mu.Unlock()
	return &Graph{slices.Clone(c.history.messages), maps.Clone(c.history.heard)}
}

func (c *Conversation) onMessage(ctx context.Context, in *isis.Message) {
	if in.IsCall() {
		_ = in.Decline() // fails only if the process has ended
	}
	m := decode(in, &c.seen, c.members)
	if m == nil {
		return
	}
	c.mu.Lock()
	c.seen.Counts[m.rank]++
	m.place = c.seen.Counts[m.rank]
	c.history.add(m)
	c.mu.Unlock()

	if m.kind != acknowledgement {
		c.spoken[m.rank] = m.place
		if c.handler.Receive != nil {
			c.handler.Receive(ctx, m)
		}
	} else if m.From == c.process.ID() {
		c.acknowledging = false
	}
	c.acknowledge(ctx)
	c.waves.add(m)
	c.execute(ctx, false)
}

// onView starts the waves afresh among the new members. All participants have received the same messages by now, so
// each can execute those that wait, in the same order, without hearing from those who have gone.
func (c *Conversation) onView(ctx context.Context, v isis.View) {
	c.execute(ctx, true)
	c.mu.Lock()
	c.members, c.seen = v.Members, cut{View: v.ID, Counts: make([]uint64, len(v.Members))}
	c.history.keepOnly(v)
	c.mu.Unlock()
	c.waves, c.spoken = newWaves(len(v.Members)), make([]uint64, len(v.Members))
	if c.handler.View != nil {
		c.handler.View(ctx, v)
	}
	c.acknowledge(ctx)
}

func (c *Conversation) execute(ctx context.Context, final bool) {
	for m := range c.waves.ready(final) {
		m.executed = true
		if m.kind != acknowledgement && c.handler.Execute != nil {
			c.handler.Execute(ctx, m)
		}
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.history.prune()
}

// acknowledge sends an empty message if this participant has received something since it last said what it had. A wave
// needs a message from everyone, and pruning needs to know that everyone has a message, so silence would stop both.
func (c *Conversation) acknowledge(ctx context.Context) {
	told := c.history.heard[c.process.ID()]
	owed := told.View < c.seen.View
	for r := 0; r < len(c.members) && !owed; r++ {
		owed = c.members[r] != c.process.ID() && told.Counts[r] < c.spoken[r]
	}
	if !owed || c.acknowledging {
		return
	}
	c.acknowledging = true
	if err := c.send(ctx, acknowledgement, nil); errors.Is(err, isis.ErrBackpressure) {
		go func() { _ = c.send(context.Background(), acknowledgement, nil) }() // waits for room, or for the process to end
	}
}
