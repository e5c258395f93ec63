package conversation

import (
	"bufio"
	"bytes"
	"context"
	"encoding/gob"
	"fmt"
	"io"

	"github.com/isis-go/toolkit/isis"
)

// history is the part of the graph that has not been pruned.
type history struct {
	maxMessages, maxBytes int

	Graph
	bytes int
	sent  map[isis.ProcessID]uint64 // the last Seq of each participant
}

func (h *history) add(m *Message) {
	m.context = later(h.heard[m.From], m.context) // two goroutines that send may be queued in either order
	h.heard[m.From] = m.context
	if m.kind != acknowledgement {
		h.sent[m.From]++
		m.Seq = h.sent[m.From]
		h.keep(m)
	}
}

func (h *history) keep(m *Message) {
	h.messages = append(h.messages, m)
	h.bytes += len(m.Body)
}

func (h *history) prune() {
	for len(h.messages) > 0 && (len(h.messages) > h.maxMessages || h.bytes > h.maxBytes) {
		oldest := h.messages[0]
		if !oldest.executed || !h.Stable(oldest) {
			return
		}
		h.bytes -= len(oldest.Body)
		h.messages[0] = nil
		h.messages = h.messages[1:]
	}
}

// A joiner is sent a savedHistory as a gob, and then the handler's own state.
type (
	savedHistory struct {
		Heard    map[isis.ProcessID]cut
		Sent     map[isis.ProcessID]uint64
		Messages []savedMessage
	}
	savedMessage struct {
		From             isis.ProcessID
		Seq, View, Place uint64
		Rank             int
		Kind             kind
		Context          cut
		Body             []byte
	}
)

type snapshot struct {
	history bytes.Buffer
	state   io.WriterTo
}

func (c *Conversation) snapshot(ctx context.Context) (io.WriterTo, error) {
	c.execute(ctx, true) // the view is next, and the joiner starts with nothing waiting
	saved := savedHistory{Heard: c.history.heard, Sent: c.history.sent}
	for _, m := range c.history.messages {
		saved.Messages = append(saved.Messages, savedMessage{m.From, m.Seq, m.view, m.place, m.rank, m.kind, m.context, m.Body})
	}
	s := &snapshot{}
	err := gob.NewEncoder(&s.history).Encode(saved)
	if err == nil && c.handler.Snapshot != nil {
		s.state, err = c.handler.Snapshot(ctx)
	}
	return s, err
}

func (s *snapshot) WriteTo(w io.Writer) (int64, error) {
	n, err := s.history.WriteTo(w)
	if err != nil || s.state == nil {
		return n, err
	}
	more, err := s.state.WriteTo(w)
	return n + more, err
}

func (s *snapshot) Close() error {
	if c, ok := s.state.(io.Closer); ok {
		return c.Close()
	}
	return nil
}

func (c *Conversation) restore(ctx context.Context, r io.Reader) error {
	in := bufio.NewReader(r) // given a ByteReader, gob takes no more than its own
	saved := savedHistory{Heard: map[isis.ProcessID]cut{}, Sent: map[isis.ProcessID]uint64{}}
	if err := gob.NewDecoder(in).Decode(&saved); err != nil {
		return fmt.Errorf("reading the graph of %q: %w", c.name, err)
	}
	c.history.Graph, c.history.sent, c.history.bytes = Graph{heard: saved.Heard}, saved.Sent, 0
	for _, m := range saved.Messages {
		c.history.keep(&Message{
			From: m.From, Seq: m.Seq, Body: m.Body,
			kind: m.Kind, view: m.View, rank: m.Rank, place: m.Place, context: m.Context, executed: true,
		})
	}
	if c.handler.Restore == nil {
		return nil
	}
	return c.handler.Restore(ctx, in)
}
