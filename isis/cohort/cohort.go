// Package cohort runs each request at one member of a group, the coordinator, while the others stand by to take over.
// It follows §5.2 of Birman and Joseph, "Reliable Communication in the Presence of Failures".
//
// Every member sees a request in the same view, so all pick the same coordinator with no further message: one at the
// caller's site if there is one, and otherwise one that depends on the request. If it fails, the next resumes from its
// last checkpoint.
//
// What a coordinator does outside the group may therefore be done again, by its successor, even at the same time if
// the first was only cut off. Make such effects idempotent, for instance by passing on [Request.Key].
package cohort

import (
	"context"
	"errors"
	"io"

	"github.com/isis-go/toolkit/isis"
)

var (
	// ErrFailed means that [Service.Run] returned an error. Only its text reaches the caller.
	ErrFailed = errors.New("cohort: request failed")
	// ErrBusy means that the request was not started, because too many of its label are unfinished.
	ErrBusy = errors.New("cohort: busy")
)

// Service is what the members of a group do with requests. Only Run is required. The others are handlers of the
// member's process: they run one at a time, at every member, and in one order for each label.
type Service struct {
	// Prepare is given each new request, and returns its first checkpoint. It must be deterministic.
	Prepare func(ctx context.Context, r *Request) (checkpoint []byte)

	// Run does the work, at the coordinator alone, on a goroutine of its own. Its ctx ends when the member does.
	Run func(ctx context.Context, r *Request) (result []byte, err error)

	// Finish is given the outcome of each request, once. If the caller gets a result, so does every survivor's Finish.
	Finish func(ctx context.Context, r *Request, result []byte, err error)

	// View, Snapshot and Restore are as in [isis.Handler]. Unfinished requests and cached results go with the state.
	View     func(ctx context.Context, v isis.View)
	Snapshot func(ctx context.Context) (io.WriterTo, error)
	Restore  func(ctx context.Context, r io.Reader) error
}

// Request is one piece of work. Its slices are read-only.
type Request struct {
	From        isis.ProcessID // the first to ask
	Label       string
	Key         string // the caller's, or else a random one
	Body        []byte
	Coordinator isis.ProcessID
	Takeovers   int    // how many coordinators have gone before this one
	Checkpoint  []byte // the last one, when the callback began

	save func(ctx context.Context, checkpoint []byte) error
}

// Save gives the cohorts a checkpoint, and returns once all of them hold it. It is for use in [Service.Run].
func (r *Request) Save(ctx context.Context, checkpoint []byte) error {
	if r.save == nil {
		return errors.New("cohort: only the coordinator saves checkpoints, from Service.Run")
	}
	return r.save(ctx, checkpoint)
}
