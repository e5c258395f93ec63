package main

import (
	"context"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"net/http"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/anishathalye/porcupine"
)

type input struct{ method, queue, item string }

type output struct {
	status int
	body   string
}

// queueModel is a FIFO queue for each name. It looks ahead in the history, and refuses to put an item behind one that
// was dequeued later. No such order could pass in the end, and the checker would otherwise try them all.
func queueModel(history []porcupine.Operation) porcupine.Model {
	type span struct{ call, end int64 }
	dequeued := map[string]span{}
	for _, op := range history {
		switch in, out := op.Input.(input), op.Output.(output); {
		case in.method == http.MethodDelete && out.status == http.StatusOK:
			dequeued[out.body] = span{op.Call, op.Return}
		case in.method == http.MethodPost && dequeued[in.item] == span{}:
			dequeued[in.item] = span{math.MaxInt64, math.MaxInt64} // never, unless its dequeue is found further on
		}
	}
	return porcupine.Model{
		Partition: byQueue,
		Init:      func() any { return []string(nil) },
		Equal:     func(a, b any) bool { return slices.Equal(a.([]string), b.([]string)) },
		Step: func(state, in, out any) (bool, any) {
			items, request := state.([]string), in.(input)
			switch {
			case request.method == http.MethodPost:
				overtakes := slices.ContainsFunc(items, func(ahead string) bool {
					return dequeued[request.item].end < dequeued[ahead].call
				})
				return !overtakes && out == output{http.StatusCreated, ""}, append(slices.Clip(items), request.item)
			case request.method == http.MethodGet:
				return out == output{http.StatusOK, fmt.Sprintf("{\"length\": %d}\n", len(items))}, items
			case len(items) == 0:
				return out == output{http.StatusNoContent, ""}, items
			}
			return out == output{http.StatusOK, items[0]}, items[1:]
		},
	}
}

func byQueue(history []porcupine.Operation) [][]porcupine.Operation {
	parts := map[string][]porcupine.Operation{}
	for _, op := range history {
		queue := op.Input.(input).queue
		parts[queue] = append(parts[queue], op)
	}
	return slices.Collect(maps.Values(parts))
}

// Clients repeat each request with its key until it is answered, so the history has no open operations.
func TestHistoriesAreLinearizableUnderKills(t *testing.T) {
	const clients, kills, opsBetweenKills = 6, 9, 150
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	defer cancel()
	c, err := startCluster(ctx, "")
	if err != nil {
		t.Fatal(err)
	}
	defer c.stop()

	began := time.Now()
	done, stop := make(chan struct{}, 1), make(chan struct{})
	histories := make([][]porcupine.Operation, clients)
	var running sync.WaitGroup
	for id := range clients {
		running.Go(func() {
			for n := 0; ctx.Err() == nil; n++ {
				// More dequeues than enqueues keep the queues short, and so the search small.
				method := []string{"POST", "POST", "DELETE", "DELETE", "DELETE", "GET"}[rand.IntN(6)]
				in := input{method, fmt.Sprint("/queues/q", rand.IntN(3)), fmt.Sprintf("%d-%d", id, n)}
				path := in.queue
				if method == http.MethodDelete {
					path += "/head"
				}
				call := time.Since(began)
				status, body, err := c.call(ctx, rand.IntN(3), method, path, in.item, []byte(in.item))
				if err != nil {
					t.Error(err)
					return
				}
				histories[id] = append(histories[id], porcupine.Operation{
					ClientId: id, Input: in, Call: int64(call), Output: output{status, string(body)}, Return: int64(time.Since(began)),
				})
				select {
				case <-stop:
					return
				case done <- struct{}{}:
				default:
				}
			}
		})
	}
	work := func() {
		for n := 0; n < opsBetweenKills && ctx.Err() == nil; n++ {
			select {
			case <-done:
			case <-ctx.Done():
			}
		}
	}
	for kill := range kills {
		work()
		c.children[kill%3].Kill()
		if kill%2 == 0 { // otherwise it is back before anyone has noticed
			work()
		}
		if err := c.start(ctx, kill%3); err != nil {
			t.Error(err)
			break
		}
	}
	close(stop)
	running.Wait()

	history := slices.Concat(histories...)
	if result := porcupine.CheckOperationsTimeout(queueModel(history), history, time.Minute); result != porcupine.Ok {
		t.Errorf("a history of %d operations is %s", len(history), result)
	}
}
