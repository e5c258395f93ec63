package main

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"sync"
	"sync/atomic"
	"time"
)

const demoQueue = "/queues/jobs"

// load is clients that enqueue and dequeue at all the replicas, and keep account of the answers.
type load struct {
	*client
	stopping atomic.Bool
	clients  sync.WaitGroup

	mu       sync.Mutex
	balance  map[string]int // for each item: acknowledged enqueues, less the times that it came out
	in, out  int
	failures []error
}

func startLoad(ctx context.Context, c *client) *load {
	l := &load{client: c, balance: map[string]int{}}
	for id := range 6 {
		l.clients.Go(func() {
			var err error
			for n := 0; err == nil && !l.stopping.Load(); n++ {
				if key := fmt.Sprintf("%d-%d", id, n); n%5 < 3 {
					err = l.enqueue(ctx, id+n, key)
				} else {
					_, err = l.dequeue(ctx, id+n, key)
				}
			}
			l.mu.Lock()
			defer l.mu.Unlock()
			l.failures = append(l.failures, err)
		})
	}
	return l
}

func (l *load) enqueue(ctx context.Context, replica int, key string) error {
	item := "item-" + key
	status, body, err := l.call(ctx, replica, http.MethodPost, demoQueue, key, []byte(item))
	if err != nil || status != http.StatusCreated {
		return errors.Join(err, fmt.Errorf("enqueue: status %d %s", status, body))
	}
	l.count(item, +1, &l.in)
	return nil
}

// dequeue gives "" if the queue is empty.
func (l *load) dequeue(ctx context.Context, replica int, key string) (string, error) {
	status, body, err := l.call(ctx, replica, http.MethodDelete, demoQueue+"/head", key, nil)
	if err != nil || status != http.StatusOK && status != http.StatusNoContent {
		return "", errors.Join(err, fmt.Errorf("dequeue: status %d %s", status, body))
	}
	if status == http.StatusOK {
		l.count(string(body), -1, &l.out)
	}
	return string(body), nil
}

func (l *load) count(item string, change int, total *int) {
	l.mu.Lock()
	defer l.mu.Unlock()
	*total++
	if l.balance[item] += change; l.balance[item] == 0 {
		delete(l.balance, item)
	}
}

func (l *load) answered() int {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.in + l.out
}

// run returns once n more requests have been answered.
func (l *load) run(ctx context.Context, n int) error {
	for goal := l.answered() + n; l.answered() < goal; {
		select {
		case <-time.After(5 * time.Millisecond):
		case <-ctx.Done():
			return errors.Join(fmt.Errorf("the service stopped answering: %w", ctx.Err()), l.stop())
		}
	}
	return nil
}

func (l *load) stop() error {
	l.stopping.Store(true)
	l.clients.Wait()
	return errors.Join(l.failures...)
}

// settle empties the queue, and checks that every acknowledged item came out once and nothing else did.
func (l *load) settle(ctx context.Context) error {
	if err := l.stop(); err != nil {
		return err
	}
	for n := 0; ; n++ {
		item, err := l.dequeue(ctx, n, fmt.Sprint("drain-", n))
		if err != nil {
			return err
		}
		if item == "" {
			break
		}
	}
	if len(l.balance) > 0 {
		return fmt.Errorf("items were lost (+1) or came out too often (-1): %v", l.balance)
	}
	return nil
}
