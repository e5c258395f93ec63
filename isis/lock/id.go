package lock

import "time"

// requestID tells a request from the others of its process, and announces the FailAfter of that process's site.
//
// Every member must know that FailAfter, even one that joins after the holder has failed, so it belongs in the
// replicated table. Members of the first release stop at a field or an operation that they do not know, but they store
// and pass on any ID. Hence the low bits count requests, and the high bits, which are zero in theirs, hold the time.
type requestID uint64

const (
	countBits     = 40
	failAfterUnit = 10 * time.Millisecond
	maxAnnounced  = (1<<(64-countBits) - 1) * failAfterUnit // some 46 hours
)

func newRequestID(count uint64, failAfter time.Duration) requestID {
	units := (min(failAfter, maxAnnounced) + failAfterUnit - 1) / failAfterUnit
	return requestID(uint64(units)<<countBits | count&(1<<countBits-1))
}

// failAfter is 0 if the request announces none.
func (id requestID) failAfter() time.Duration { return time.Duration(id>>countBits) * failAfterUnit }
