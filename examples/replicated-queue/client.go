package main

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"net/http"
	"time"

	"github.com/cenkalti/backoff/v4"
)

// client talks to the service as any program should: it repeats a request, with its key, until some replica answers.
type client struct {
	http     *http.Client
	replicas []string
}

func newClient(replicas []string) *client {
	return &client{&http.Client{Transport: &http.Transport{MaxIdleConnsPerHost: 64}}, replicas}
}

// call starts at one replica and goes round the others.
func (c *client) call(ctx context.Context, replica int, method, path, key string, item []byte) (status int, body []byte, err error) {
	err = persist(ctx, func() error {
		status, body, err = c.once(ctx, replica%len(c.replicas), method, path, key, item)
		replica++
		return err
	})
	return status, body, err
}

func (c *client) once(ctx context.Context, replica int, method, path, key string, item []byte) (int, []byte, error) {
	r, err := http.NewRequestWithContext(ctx, method, "http://"+c.replicas[replica]+path, bytes.NewReader(item))
	if err != nil {
		return 0, nil, err
	}
	r.Header.Set("Idempotency-Key", key)
	response, err := c.http.Do(r)
	if err != nil {
		return 0, nil, err
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	if err == nil && response.StatusCode == http.StatusServiceUnavailable {
		err = fmt.Errorf("%s: %s", c.replicas[replica], bytes.TrimSpace(body))
	}
	return response.StatusCode, body, err
}

func (c *client) awaitHealthy(ctx context.Context, replica int) error {
	return persist(ctx, func() error {
		_, _, err := c.once(ctx, replica, http.MethodGet, "/healthz", "", nil)
		return err
	})
}

// persist tries until it succeeds or ctx ends, and then tells the last failure too.
func persist(ctx context.Context, try func() error) error {
	pace := backoff.NewExponentialBackOff(
		backoff.WithInitialInterval(2*time.Millisecond), backoff.WithMaxInterval(100*time.Millisecond), backoff.WithMaxElapsedTime(0))
	var last error
	err := backoff.RetryNotify(try, backoff.WithContext(pace, ctx), func(err error, _ time.Duration) { last = err })
	if err != nil && last != nil {
		return fmt.Errorf("%w, after: %w", err, last)
	}
	return err
}
