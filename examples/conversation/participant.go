package main

import (
	"context"
	"fmt"
	"io"
	"os"
	"strings"
	"time"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/conversation"
)

// Each half of a participant's script is two inserts and a take. c is killed between the halves.
const (
	inserts = 4
	half    = inserts/2 + 1 // steps
	take    = "take"
)

func participate(ctx context.Context, name, listen string, seeds []string) error {
	site, err := isis.Start(ctx, isis.Config{Name: name, Listen: listen, Seeds: seeds, Expect: len(seeds)})
	if err != nil {
		return err
	}
	defer site.Close()
	return isis.On(site).Run(ctx, "set", func(ctx context.Context, p *isis.Process) error {
		return converse(ctx, p, os.Stdout)
	})
}

// converse plays what is left of the script of p's site. After an exclusion, Run calls it again with a new process.
func converse(ctx context.Context, p *isis.Process, out io.Writer) error {
	s, name := newSet(), p.ID().Site()
	talk, err := conversation.Join(ctx, p, "set", s.handler())
	if err != nil {
		return err
	}
	fmt.Fprintln(out, "joined")

	// An earlier process of this site failed before this one joined, so the state counts all that it will ever say.
	var step int
	if err := s.await(ctx, func(s *state) bool { step = s.Steps[name]; return s.Assembled }); err != nil {
		return err
	}
	for ; step < 2*half; step++ {
		if step == half {
			fmt.Fprintln(out, "half-way") // c is killed here, with its take perhaps still on the way
			if err := s.await(ctx, func(s *state) bool { return s.Bereaved }); err != nil {
				return err
			}
		}
		if err := say(ctx, talk, name, step); err != nil {
			return err
		}
	}

	var taken string
	err = s.await(ctx, func(s *state) bool {
		taken = strings.Join(s.Taken, " ")
		return s.Steps["a"] == 2*half && s.Steps["b"] == 2*half
	})
	if err != nil {
		return err
	}
	fmt.Fprintf(out, "graph %s\ntook %s\n", strings.Join(draw(talk.Graph()), "\t"), taken)
	<-ctx.Done() // stay until killed: the other survivor needs this site for a majority
	return nil
}

func say(ctx context.Context, talk *conversation.Conversation, name string, step int) error {
	if (step+1)%half == 0 {
		return talk.Send(ctx, []byte(take))
	}
	defer time.Sleep(time.Millisecond) // so that the participants hear each other, and the graph is worth drawing
	return talk.Send(ctx, fmt.Append(nil, "+", name, step+1-step/half), conversation.Commutes())
}
