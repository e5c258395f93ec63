package main

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"unicode/utf8"

	"github.com/isis-go/toolkit/isis/replica"
)

const (
	maxKey   = 1 << 10
	maxValue = 1 << 20
)

func (s *service) clientRoutes() http.Handler {
	mux := http.NewServeMux()
	mux.Handle("GET /healthz", s.monitor) // a load balancer cannot reach the admin address
	mux.Handle("GET /readyz", s.monitor)
	mux.Handle("GET /kv/{key...}", s.keyed(getValue))
	mux.Handle("PUT /kv/{key...}", s.keyed(putValue))
	mux.Handle("DELETE /kv/{key...}", s.keyed(deleteValue))
	return mux
}

func (s *service) keyed(answer func(w http.ResponseWriter, r *http.Request, db *store, key string) error) http.Handler {
	return s.handle(func(w http.ResponseWriter, r *http.Request, db *store) error {
		key := r.PathValue("key")
		if key == "" || len(key) > maxKey || !utf8.ValidString(key) {
			return refusal{http.StatusBadRequest, fmt.Sprintf("a key is 1 to %d bytes of UTF-8", maxKey)}
		}
		return answer(w, r, db, key)
	})
}

// getValue sees every write that has been answered, at any copy.
func getValue(w http.ResponseWriter, r *http.Request, db *store, key string) error {
	var value []byte
	var found bool
	err := db.Read(r.Context(), func(t *table) { value, found = t.Values[key] }, replica.Linearizable())
	if err != nil {
		return err
	}
	if !found {
		return refusal{http.StatusNotFound, "no such key"}
	}
	w.Header().Set("Content-Type", "application/octet-stream")
	_, _ = w.Write(value) // fails only if the client has gone
	return nil
}

// putValue answers once a majority of the copies have the value on disk.
func putValue(w http.ResponseWriter, r *http.Request, db *store, key string) error {
	value, err := io.ReadAll(http.MaxBytesReader(w, r.Body, maxValue))
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
		return refusal{http.StatusRequestEntityTooLarge, fmt.Sprintf("a value is at most %d bytes", maxValue)}
	} else if err != nil {
		return refusal{http.StatusBadRequest, "cannot read the value: " + err.Error()}
	}
	_, err = put.Do(r.Context(), db, pair{key, value})
	return done(w, err)
}

func deleteValue(w http.ResponseWriter, r *http.Request, db *store, key string) error {
	_, err := remove.Do(r.Context(), db, key)
	return done(w, err)
}

func done(w http.ResponseWriter, err error) error {
	if err == nil {
		w.WriteHeader(http.StatusNoContent)
	}
	return err
}
