package board_test

import (
	"context"
	"fmt"
	"log"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/board"
)

func Example() {
	ctx := context.Background()
	site, err := isis.Start(ctx, isis.Config{})
	if err != nil {
		log.Fatal(err)
	}
	defer site.Close()
	open := func(name string) *board.Board {
		proc, err := site.Attach(name)
		if err != nil {
			log.Fatal(err)
		}
		b, err := board.Open(ctx, proc, "weather", board.Causal)
		if err != nil {
			log.Fatal(err)
		}
		return b
	}

	sensor := open("sensor")
	if err := sensor.Post(ctx, "wind/north", []byte("12 knots")); err != nil {
		log.Fatal(err)
	}
	watcher := open("display").Watch("wind/") // starts with what is there already
	defer watcher.Stop()
	if err := sensor.Post(ctx, "wind/south", []byte("calm")); err != nil {
		log.Fatal(err)
	}
	for range 2 {
		e, err := watcher.Next(ctx)
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("%s: %s, says %s\n", e.Name, e.Value, e.From.Name())
	}
	// Output:
	// wind/north: 12 knots, says sensor
	// wind/south: calm, says sensor
}
