// Hello is the smallest whole program: one site, one process, one group and one message.
package main

import (
	"context"
	"fmt"
	"log"

	"github.com/isis-go/toolkit/isis"
)

func main() {
	ctx := context.Background()
	// For three copies, give each a Listen address, all three as Seeds, and Expect: 3.
	site, err := isis.Start(ctx, isis.Config{})
	check(err)
	defer site.Close()
	proc, err := site.Attach("greeter")
	check(err)

	group, err := proc.Join(ctx, "greeters", isis.Handler{
		Message: func(_ context.Context, m *isis.Message) { fmt.Printf("%s: %s\n", m.From.Name(), m.Body) },
	})
	check(err)
	check(proc.ABCast(ctx, isis.To("greeters"), []byte("hello"))) // one order at every member
	check(group.Leave(ctx))                                       // after the message
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}
