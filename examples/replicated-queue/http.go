package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"sync/atomic"
	"time"
)

const (
	maxName = 255
	maxKey  = 254 // the verb takes one more byte
	// requestTimeout is longer than the cluster takes to exclude a site that has gone silent.
	requestTimeout = 5 * time.Second
	// maxRequests bounds the memory that clients can occupy.
	maxRequests = 1024
)

// backend is a replica that has the state.
type backend struct {
	do func(ctx context.Context, r request) (answer, error)
	// serving gives a nil error while the replica can answer, and a channel that is closed when that changes.
	serving func() (changed <-chan struct{}, err error)
}

// front is the HTTP API. It keeps listening while the backend is replaced, as it is at each rejoin.
type front struct {
	backend  atomic.Pointer[backend]
	requests atomic.Int32
}

func (f *front) handler() http.Handler {
	mux := http.NewServeMux()
	mux.Handle("POST /queues/{name}", f.route(enqueue))
	mux.Handle("DELETE /queues/{name}/head", f.route(dequeue))
	mux.Handle("GET /queues/{name}", f.route(length))
	mux.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) {
		if _, _, err := f.current(); err != nil {
			unavailable(w, err)
			return
		}
		fmt.Fprintln(w, "ok")
	})
	return mux
}

func (f *front) current() (*backend, <-chan struct{}, error) {
	b := f.backend.Load()
	if b == nil {
		return nil, nil, errors.New("this replica is joining the others, and has no state yet")
	}
	changed, err := b.serving()
	return b, changed, err
}

func (f *front) route(v verb) http.HandlerFunc {
	return func(w http.ResponseWriter, hr *http.Request) {
		defer f.requests.Add(-1)
		if f.requests.Add(1) > maxRequests {
			unavailable(w, fmt.Errorf("%d requests are in progress at this replica", maxRequests))
			return
		}
		r, status, err := readRequest(w, hr, v)
		if err != nil {
			http.Error(w, err.Error(), status)
			return
		}
		a, err := f.do(hr.Context(), r)
		if err != nil {
			unavailable(w, err)
			return
		}
		if a.isForAnotherItem(r.Item) {
			http.Error(w, "not added: this Idempotency-Key was used for another item, so give this one a key of its own",
				http.StatusUnprocessableEntity)
			return
		}
		writeAnswer(w, a)
	}
}

func readRequest(w http.ResponseWriter, hr *http.Request, v verb) (r request, status int, err error) {
	r = request{Queue: hr.PathValue("name"), Verb: v}
	key := hr.Header.Get("Idempotency-Key")
	if v == length {
		key = "" // a read is safe to repeat, and a remembered length would be stale
	}
	if len(r.Queue) > maxName || len(key) > maxKey {
		return r, http.StatusBadRequest, fmt.Errorf("a queue's name may have %d bytes, and an Idempotency-Key %d", maxName, maxKey)
	}
	if key != "" {
		r.Key = string(v) + key // so that a DELETE never gets the answer of a POST with the same key
	}
	if v == enqueue {
		r.Item, err = io.ReadAll(http.MaxBytesReader(w, hr.Body, maxItem))
	}
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
		return r, http.StatusRequestEntityTooLarge, fmt.Errorf("an item may have %d bytes", maxItem)
	}
	return r, http.StatusBadRequest, err
}

// do gives up as soon as the replica stops serving.
func (f *front) do(ctx context.Context, r request) (answer, error) {
	b, changed, err := f.current()
	if err != nil {
		return answer{}, err
	}
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	go func() {
		select {
		case <-changed:
			cancel()
		case <-ctx.Done():
		}
	}()
	a, err := b.do(ctx, r)
	if err != nil {
		err = fmt.Errorf("%w; the request may have taken effect, so repeat it with the same Idempotency-Key", err)
	}
	return a, err
}

func writeAnswer(w http.ResponseWriter, a answer) {
	switch a.Outcome {
	case added:
		w.WriteHeader(http.StatusCreated)
	case full:
		http.Error(w, "the queue is full: take items out, then send this one again as a new request", http.StatusInsufficientStorage)
	case taken:
		w.Header().Set("Content-Type", "application/octet-stream")
		_, _ = w.Write(a.Item) // if this fails, the client asks again with its key and gets the same item
	case empty:
		w.WriteHeader(http.StatusNoContent)
	case counted:
		w.Header().Set("Content-Type", "application/json")
		fmt.Fprintf(w, "{\"length\": %d}\n", a.Length)
	}
}

func unavailable(w http.ResponseWriter, err error) {
	w.Header().Set("Retry-After", "1")
	http.Error(w, err.Error(), http.StatusServiceUnavailable)
}
