package main

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/conversation"
)

const (
	inserts = 4
	take    = "take"
)

// set is one copy. Only handlers touch it.
type set struct {
	items []string
	taken []string
}

func (s *set) execute(m *conversation.Message) {
	if item, ok := strings.CutPrefix(string(m.Body), "+"); ok {
		s.items = append(s.items, item)
		return
	}
	slices.Sort(s.items)
	s.taken, s.items = append(s.taken, "{"+strings.Join(s.items, " ")+"}"), nil
}

func participate(ctx context.Context, name, listen string, seeds []string) error {
	site, err := isis.Start(ctx, isis.Config{Name: name, Listen: listen, Seeds: seeds, Expect: len(seeds)})
	if err != nil {
		return err
	}
	defer site.Close()
	proc, err := site.Attach("set")
	if err != nil {
		return err
	}

	var s set
	assembled, bereaved, finished := make(chan struct{}), make(chan struct{}), make(chan struct{})
	lastTakes := 0
	talk, err := conversation.Join(ctx, proc, "set", conversation.Handler{
		Execute: func(_ context.Context, m *conversation.Message) {
			if s.execute(m); m.Seq == inserts+2 {
				if lastTakes++; lastTakes == 2 {
					close(finished)
				}
			}
		},
		View: func(_ context.Context, v isis.View) {
			if len(v.Members) == len(names) {
				close(assembled)
			} else if len(v.Failed) == 1 && v.Failed[0].Site() == "c" {
				close(bereaved)
			}
		},
	})
	if err != nil {
		return err
	}
	fmt.Println("joined")

	for half, start := range []chan struct{}{assembled, bereaved} {
		if err := await(ctx, start); err != nil {
			return err
		}
		for n := half * inserts / 2; n < (half+1)*inserts/2; n++ {
			if err := talk.Send(ctx, fmt.Append(nil, "+", name, n+1), conversation.Commutes()); err != nil {
				return err
			}
			time.Sleep(time.Millisecond) // so that the participants hear each other, and the graph is worth drawing
		}
		if err := talk.Send(ctx, []byte(take)); err != nil {
			return err
		}
		fmt.Println("half-way") // c is killed here, with its take perhaps still on the way
	}
	if err := await(ctx, finished); err != nil {
		return err
	}
	fmt.Printf("graph %s\ntook %s\n", strings.Join(draw(talk.Graph()), "\t"), strings.Join(s.taken, " "))
	return await(ctx, nil) // the other may still need this site for a majority
}

func await(ctx context.Context, event <-chan struct{}) error {
	select {
	case <-event:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}
