package jsonl

import (
	"context"
	"errors"
	"unicode/utf8"

	"github.com/isis-go/toolkit/isis"
)

// body has exactly one of its fields.
type body struct {
	Text *string `json:"text,omitempty"`
	Data []byte  `json:"data,omitempty"`
}

func bodyOf(b []byte) body {
	if utf8.Valid(b) {
		return body{Text: new(string(b))}
	}
	return body{Data: b}
}

type messageEvent struct {
	Event     string         `json:"event"`
	Kind      string         `json:"kind"`
	Sequenced bool           `json:"sequenced,omitempty"`
	Group     string         `json:"group"`
	From      isis.ProcessID `json:"from"`
	Label     string         `json:"label,omitempty"`
	Call      uint64         `json:"call,omitempty"`
	body
}

type viewEvent struct {
	Event   string           `json:"event"`
	Group   string           `json:"group"`
	Epoch   uint64           `json:"epoch"`
	View    uint64           `json:"view"`
	Members []isis.ProcessID `json:"members"`
	Joined  []isis.ProcessID `json:"joined"`
	Left    []isis.ProcessID `json:"left"`
	Failed  []isis.ProcessID `json:"failed"`
	Gap     bool             `json:"gap,omitempty"`
}

// notice is any other event.
type notice struct {
	Event    string         `json:"event"`
	Group    string         `json:"group,omitempty"`
	Process  isis.ProcessID `json:"process,omitzero"`
	Transfer uint64         `json:"transfer,omitempty"`
	body
	failure
}

// maxOwed bounds the calls that a client has been given and has not answered. Later ones are declined for it.
const maxOwed = 1 << 14

func (s *session) onMessage(ctx context.Context, m *isis.Message) {
	if m.Label == markerLabel && m.From == s.process.ID() {
		_ = m.Decline()
		return
	}
	event := messageEvent{
		Event: "message", Kind: m.Kind.String(), Sequenced: m.Sequenced, Group: m.Group, From: m.From, Label: m.Label,
		body: bodyOf(m.Body),
	}
	if m.IsCall() {
		event.Call = s.owe(m)
	}
	s.out.send(ctx, event)
}

// owe returns the number by which the client answers the call, or 0 if it cannot.
func (s *session) owe(m *isis.Message) uint64 {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.owed == nil || len(s.owed) >= maxOwed {
		_ = m.Decline() // fails only if the process has ended, which the caller learns too
		return 0
	}
	m.Body = nil // the number of calls is bounded, and now so is their size
	s.serial++
	s.owed[s.serial] = m
	return s.serial
}

// declineAll answers for a client that can say no more.
func (s *session) declineAll() {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, m := range s.owed {
		_ = m.Decline()
	}
	s.owed = nil
}

func (s *session) viewsAs(event string) func(context.Context, isis.View) {
	list := func(l []isis.ProcessID) []isis.ProcessID { return append([]isis.ProcessID{}, l...) } // never null
	return func(ctx context.Context, v isis.View) {
		s.out.send(ctx, viewEvent{
			event, v.Group, v.Epoch, v.ID, list(v.Members), list(v.Joined), list(v.Left), list(v.Failed), v.Gap,
		})
	}
}

// follow reports stalls until the process ends, and then ends the session.
func (s *session) follow() {
	for stalled := false; ; {
		changed, err := s.process.Quorum()
		if now := errors.Is(err, isis.ErrNoQuorum); now != stalled && s.process.Err() == nil {
			event := notice{Event: "resumed"}
			if stalled = now; stalled {
				event = notice{Event: "stalled", failure: failureOf(err)}
			}
			s.out.send(s.ctx, event)
		}
		select {
		case <-changed:
		case <-s.process.Done():
			s.end(s.process.Err())
			return
		case <-s.ctx.Done():
			return
		}
	}
}
