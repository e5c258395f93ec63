package conversation

import (
	"bufio"
	"context"
	"encoding/gob"
	"errors"
	"io"
	"maps"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/internal/tool"
)

var format = tool.Format[savedHistory]{
	Kind: "conversation", Bare: true, Versions: []tool.Codec[savedHistory]{{Write: writeGob, Read: readGob}},
}

// Version 1 is a savedHistory as one gob. The names of the fields, down to those of cut, are part of it.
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

func (c *Conversation) snapshot(ctx context.Context) (io.WriterTo, error) {
	// The view that admits the joiner comes next, and would execute all that waits. Doing so first puts the effects in
	// the program's state, so that the joiner has nothing left to execute.
	c.execute(ctx, true)
	saved := savedHistory{Heard: maps.Clone(c.history.heard), Sent: maps.Clone(c.history.sent)}
	for _, m := range c.history.messages {
		saved.Messages = append(saved.Messages,
			savedMessage{m.From, m.Seq, m.view, m.place, m.rank, m.kind, m.context, m.Body})
	}
	return format.Snapshot(ctx, saved, c.handler.Snapshot)
}

func (c *Conversation) restore(ctx context.Context, r io.Reader) error {
	saved, own, err := format.Read(r)
	if err != nil {
		return err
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
	return c.handler.Restore(ctx, own)
}

func writeGob(w io.Writer, saved savedHistory) error { return gob.NewEncoder(w).Encode(saved) }

func readGob(r *bufio.Reader) (savedHistory, error) {
	saved := savedHistory{Heard: map[isis.ProcessID]cut{}, Sent: map[isis.ProcessID]uint64{}}
	if err := gob.NewDecoder(r).Decode(&saved); err != nil { // given a ByteReader, gob takes no more than its own
		return savedHistory{}, err
	}
	for _, m := range saved.Messages {
		if m.Rank < 0 || m.Kind != ordered && m.Kind != commuting {
			return savedHistory{}, errors.New("a message has a negative rank or an unknown kind")
		}
	}
	return saved, nil
}
