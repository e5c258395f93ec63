package jsonl

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strings"

	"github.com/isis-go/toolkit/isis"
)

// Error is an error with a code of the protocol.
type Error struct{ Code, Text string }

func (e *Error) Error() string { return e.Text }

func badRequest(format string, args ...any) error {
	return &Error{"bad_request", fmt.Sprintf(format, args...)}
}

// codes goes from the most telling cause to the least, since one error may match several.
var codes = []struct {
	err  error
	code string
}{
	{isis.ErrExcluded, "excluded"},
	{isis.ErrSlowConsumer, "slow_consumer"},
	{isis.ErrClosed, "closed"},
	{isis.ErrNoQuorum, "no_quorum"},
	{isis.ErrNoGroup, "no_group"},
	{isis.ErrNotMember, "not_member"},
	{isis.ErrAlreadyMember, "already_member"},
	{isis.ErrTooLarge, "too_large"},
	{isis.ErrBackpressure, "backpressure"},
	{isis.ErrTooFewReplies, "too_few_replies"},
	{isis.ErrNoState, "no_state"},
	{isis.ErrBacklogFull, "backlog_full"},
	{isis.ErrIncompatible, "incompatible"},
	{errors.ErrUnsupported, "unsupported"},
	{context.DeadlineExceeded, "timeout"},
	{context.Canceled, "closed"},
}

func codeOf(err error) string {
	if own, ok := errors.AsType[*Error](err); ok {
		return own.Code
	}
	for _, c := range codes {
		if errors.Is(err, c.err) {
			return c.code
		}
	}
	return "bad_request" // the errors of package isis that match nothing are about arguments
}

// failure is how an error looks in any line.
type failure struct {
	Error         string `json:"error,omitempty"`
	Code          string `json:"code,omitempty"`
	Indeterminate bool   `json:"indeterminate,omitempty"`
}

func failureOf(err error) failure {
	if err == nil {
		return failure{}
	}
	return failure{strings.ReplaceAll(err.Error(), "isis: ", ""), codeOf(err), errors.Is(err, isis.ErrIndeterminate)}
}

// answer is the line that ends a request.
type answer struct {
	ID json.RawMessage `json:"id,omitempty"`
	OK bool            `json:"ok,omitempty"`
	failure
	Process isis.ProcessID `json:"process,omitzero"`
	Replies []reply        `json:"replies,omitzero"`
	Status  *isis.Status   `json:"status,omitempty"`
	Plan    isis.ForcePlan `json:"plan,omitzero"`
}

type reply struct {
	From isis.ProcessID `json:"from"`
	body
}
