package conversation_test

import (
	"context"
	"fmt"
	"log"

	"github.com/isis-go/toolkit/isis/conversation"
	"github.com/isis-go/toolkit/isis/isistest"
)

func Example() {
	ctx := context.Background()
	cluster, err := isistest.Start(2)
	if err != nil {
		log.Fatal(err)
	}
	defer cluster.Close()

	heard := make(chan *conversation.Message)
	participant := func(site int) *conversation.Conversation {
		proc, err := cluster.Site(site).Attach("speaker")
		if err != nil {
			log.Fatal(err)
		}
		c, err := conversation.Join(ctx, proc, "talk", conversation.Handler{
			Receive: func(_ context.Context, m *conversation.Message) {
				if m.From != proc.ID() {
					heard <- m
				}
			},
		})
		if err != nil {
			log.Fatal(err)
		}
		return c
	}
	a, b := participant(0), participant(1)

	for i, c := range []*conversation.Conversation{a, b} {
		if err := c.Send(ctx, []byte([]string{"question", "answer"}[i])); err != nil {
			log.Fatal(err)
		}
		m := <-heard
		for _, previous := range a.Graph().Previous(m) {
			fmt.Printf("%s follows %s\n", m.Body, previous.Body)
		}
	}
	// Output: answer follows question
}
