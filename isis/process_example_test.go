package isis_test

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"log"
	"strings"

	"github.com/isis-go/toolkit/isis"
)

// must and check stand in for error handling.
func must[T any](v T, err error) T {
	check(err)
	return v
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

// A process outside a group asks all its members.
func ExampleProcess_Call() {
	ctx := context.Background()
	site := must(isis.Start(ctx, isis.Config{}))
	defer func() { check(site.Close()) }()

	for _, stock := range []string{"apples pears", "figs plums"} {
		must(must(site.Attach(stock)).Join(ctx, "shops", isis.Handler{
			Message: func(_ context.Context, m *isis.Message) {
				if strings.Contains(stock, string(m.Body)) {
					check(m.Reply([]byte("in stock")))
				} else {
					check(m.Decline())
				}
			},
		}))
	}

	buyer := must(site.Attach("buyer"))
	for _, reply := range must(buyer.Call(ctx, isis.CBCAST, isis.To("shops"), []byte("figs"), isis.All)) {
		fmt.Printf("%s: %s\n", reply.From.Name(), reply.Body)
	}
	// Output: figs plums: in stock
}

// A joiner gets the state as of the view that admits it, and then every later message.
func ExampleHandler_stateTransfer() {
	ctx := context.Background()
	site := must(isis.Start(ctx, isis.Config{}))
	defer func() { check(site.Close()) }()

	replica := func(text *[]byte) isis.Handler {
		return isis.Handler{
			Message:  func(_ context.Context, m *isis.Message) { *text = append(*text, m.Body...) },
			Snapshot: func(context.Context) (io.WriterTo, error) { return bytes.NewReader(bytes.Clone(*text)), nil },
			Restore:  func(_ context.Context, r io.Reader) (err error) { *text, err = io.ReadAll(r); return err },
		}
	}

	var first, second []byte
	founder, joiner := must(site.Attach("founder")), must(site.Attach("joiner"))
	must(founder.Join(ctx, "text", replica(&first)))
	check(founder.ABCast(ctx, isis.To("text"), []byte("before, ")))
	check(founder.Flush(ctx))

	group := must(joiner.Join(ctx, "text", replica(&second)))
	check(joiner.ABCast(ctx, isis.To("text"), []byte("after")))
	check(group.Leave(ctx))
	fmt.Printf("%s\n", second)
	// Output: before, after
}

// One atomic message goes to a group and to a single process.
func ExampleDest_And() {
	ctx := context.Background()
	site := must(isis.Start(ctx, isis.Config{}))
	defer func() { check(site.Close()) }()

	lines := make(chan string, 2)
	note := func(_ context.Context, m *isis.Message) { lines <- fmt.Sprintf("%s through %q", m.Body, m.Group) }
	p := must(site.Attach("clerk", isis.OnDirect(note)))
	must(p.Join(ctx, "audit", isis.Handler{Message: note}))

	check(p.CBCast(ctx, isis.To("audit").And(isis.ToProcess(p.ID())), []byte("paid")))
	fmt.Println(<-lines)
	fmt.Println(<-lines)
	// Output:
	// paid through ""
	// paid through "audit"
}

// A process follows a group that it is not in.
func ExampleProcess_Watch() {
	ctx := context.Background()
	site := must(isis.Start(ctx, isis.Config{}))
	defer func() { check(site.Close()) }()

	sizes := make(chan int, 3)
	stop := must(must(site.Attach("dashboard")).Watch("workers", func(_ context.Context, v isis.View) { sizes <- len(v.Members) }))
	defer stop()
	fmt.Println(<-sizes)

	worker := must(site.Attach("worker"))
	must(worker.Join(ctx, "workers", isis.Handler{}))
	fmt.Println(<-sizes)
	check(worker.Close())
	fmt.Println(<-sizes)
	// Output:
	// 0
	// 1
	// 0
}

// A process is told when another has ended.
func ExampleProcess_Monitor() {
	site := must(isis.Start(context.Background(), isis.Config{}))
	defer func() { check(site.Close()) }()

	worker, gone := must(site.Attach("worker")), make(chan string)
	must(must(site.Attach("supervisor")).Monitor(worker.ID(), func(context.Context) { gone <- worker.ID().Name() }))
	check(worker.Close())
	fmt.Println(<-gone, "has ended")
	// Output: worker has ended
}
