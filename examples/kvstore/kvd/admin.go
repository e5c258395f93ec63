package main

import (
	"fmt"
	"io"
	"net/http"
	"strconv"
)

// maxCopies is the most that a group may have.
const maxCopies = 64

func (s *service) adminRoutes() http.Handler {
	mux := http.NewServeMux()
	mux.Handle("/", s.monitor)
	mux.Handle("GET /backup", s.handle(s.backup))
	mux.Handle("POST /verify", s.handle(func(w http.ResponseWriter, r *http.Request, db *store) error {
		return s.report(w, db.Verify(r.Context()), "the copies agree")
	}))
	mux.Handle("POST /compact", s.handle(func(w http.ResponseWriter, r *http.Request, db *store) error {
		return s.report(w, db.Compact(r.Context()), "every running copy has replaced its log")
	}))
	mux.Handle("PUT /copies/{n}", s.handle(func(w http.ResponseWriter, r *http.Request, db *store) error {
		n, err := strconv.Atoi(r.PathValue("n"))
		if err != nil || n < 1 || n > maxCopies {
			return refusal{http.StatusBadRequest, fmt.Sprintf("the number of copies is from 1 to %d", maxCopies)}
		}
		return s.report(w, db.SetCopies(r.Context(), n), fmt.Sprintf("the group has %d seats", n))
	}))
	return mux
}

// report tells the operator and the log of a success.
func (s *service) report(w io.Writer, err error, success string) error {
	if err == nil {
		s.log.Info(success)
		_, _ = fmt.Fprintln(w, success)
	}
	return err
}

func (s *service) backup(w http.ResponseWriter, r *http.Request, db *store) error {
	w.Header().Set("Content-Type", "application/octet-stream")
	body := &notingWriter{Writer: w}
	err := db.Backup(r.Context(), body)
	if err != nil && body.written {
		// The status is 200 by now. Only a broken connection can tell the client that it has less than the whole.
		s.log.Error("a backup failed", "error", err)
		panic(http.ErrAbortHandler)
	}
	return err
}

type notingWriter struct {
	io.Writer
	written bool
}

func (w *notingWriter) Write(p []byte) (int, error) {
	w.written = true
	return w.Writer.Write(p)
}
