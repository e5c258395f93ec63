package main

import (
	"errors"
	"net/http"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/replica"
)

// refusal is the fault of a request, and not of the service.
type refusal struct {
	code   int
	reason string
}

func (r refusal) Error() string { return r.reason }

// handle calls answer only while the store serves, so that a client can try another copy at once. If answer returns
// an error, it must have written nothing.
func (s *service) handle(answer func(http.ResponseWriter, *http.Request, *store) error) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		err := errors.New("this copy is still opening: see /readyz")
		if db := s.store.Load(); db != nil {
			if _, err = db.Status(); err == nil {
				err = answer(w, r, db)
			}
		}
		if errors.Is(err, replica.ErrPanicked) {
			err = replica.ErrPanicked // without the stack, which OnFault has logged
		}
		if err != nil {
			http.Error(w, err.Error(), codeOf(err))
		}
	}
}

// codeOf tells a client whether to try again.
func codeOf(err error) int {
	if refused, ok := errors.AsType[refusal](err); ok {
		return refused.code
	}
	switch {
	case errors.Is(err, isis.ErrIndeterminate): // it may have happened, whatever else the error matches
		return http.StatusGatewayTimeout
	case errors.Is(err, replica.ErrNotEverywhere): // nothing happened, nor will until the upgrade is complete
		return http.StatusNotImplemented
	case errors.Is(err, replica.ErrPanicked), errors.Is(err, replica.ErrDiverged): // a bug in the type
		return http.StatusInternalServerError
	}
	return http.StatusServiceUnavailable // nothing happened, and another copy may do better
}
