package socket

import (
	"math"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/port"
	"github.com/isis-go/toolkit/internal/wire"
)

// The types of requests. The numbers are part of the protocol.
const (
	typeCast byte = iota + 16
	typeJoin
	typeLeave
	typeExit
	typeFlush
	typeWatch
	typeUnwatch
	typeMonitor
	typeLookup
	typeConsumed
)

// appendRequest returns a cast's payload apart: it ends the frame, and need not be copied.
func (v version) appendRequest(b []byte, r port.Request) (fields, payload []byte) {
	switch r := r.(type) {
	case *port.Cast:
		b = wire.AppendString(wire.AppendBool(append(b, typeCast, byte(r.Kind)), r.Optimistic), r.Label)
		b = wire.AppendList(wire.AppendList(b, r.To.Groups, wire.AppendString), r.To.Processes, wire.AppendProcess)
		return wire.AppendUint(b, r.Ticket), r.Payload
	case *port.Join:
		b = wire.AppendBool(wire.AppendString(append(b, typeJoin), r.Group), r.MustExist)
		b = wire.AppendBytes(wire.AppendBool(b, r.Closed), r.Note)
		if v >= sequencing {
			b = wire.AppendUint(b, uint64(r.Resilience))
		}
	case *port.Leave:
		b = wire.AppendString(append(b, typeLeave), r.Group)
	case *port.Exit:
		b = wire.AppendBool(append(b, typeExit), r.Failed)
	case *port.Flush:
		b = wire.AppendUint(append(b, typeFlush), r.Ticket)
	case *port.Watch:
		b = wire.AppendString(append(b, typeWatch), r.Group)
	case *port.Unwatch:
		b = wire.AppendString(append(b, typeUnwatch), r.Group)
	case *port.Monitor:
		b = wire.AppendProcess(append(b, typeMonitor), r.Process)
	case *port.Lookup:
		b = wire.AppendString(append(b, typeLookup), r.Group)
	case *port.Consumed:
		b = wire.AppendUint(append(b, typeConsumed), uint64(r.Cost))
	}
	return b, nil
}

// parseRequest checks all that package port lets a site assume.
func (v version) parseRequest(frame []byte) (request port.Request, err error) {
	r := wire.NewReader(frame)
	switch r.Byte() {
	case typeCast:
		request = readCast(r)
	case typeJoin:
		request = v.readJoin(r)
	case typeLeave:
		request = &port.Leave{Group: readName(r)}
	case typeExit:
		request = &port.Exit{Failed: r.Bool()}
	case typeFlush:
		request = &port.Flush{Ticket: port.Ticket(r.Uint())}
	case typeWatch:
		request = &port.Watch{Group: readName(r)}
	case typeUnwatch:
		request = &port.Unwatch{Group: readName(r)}
	case typeMonitor:
		request = &port.Monitor{Process: r.Process()}
	case typeLookup:
		request = &port.Lookup{Group: readName(r)}
	case typeConsumed:
		request = &port.Consumed{Cost: readCost(r)}
	default:
		r.Fail("unknown request")
	}
	if err := r.Finish(); err != nil {
		return nil, err
	}
	return request, nil
}

func readCast(r *wire.Reader) *port.Cast {
	c := &port.Cast{Kind: readKind(r), Optimistic: r.Bool(), Label: readLabel(r)}
	if c.Optimistic && c.Kind != port.ABCAST {
		r.Fail("only an ABCAST can be optimistic")
	}
	for n := r.Int(port.MaxDests); n > 0 && r.Err() == nil; n-- {
		group := readName(r)
		if last := len(c.To.Groups) - 1; last >= 0 && c.To.Groups[last] >= group {
			r.Fail("groups out of order")
		}
		c.To.Groups = append(c.To.Groups, group)
	}
	for n := r.Int(port.MaxDests - len(c.To.Groups)); n > 0 && r.Err() == nil; n-- {
		process := r.Process()
		if last := len(c.To.Processes) - 1; last >= 0 && ids.ProcessID.Compare(c.To.Processes[last], process) >= 0 {
			r.Fail("processes out of order")
		}
		c.To.Processes = append(c.To.Processes, process)
	}
	if len(c.To.Groups)+len(c.To.Processes) == 0 {
		r.Fail("no destination")
	}
	c.Ticket, c.Payload = port.Ticket(r.Uint()), r.Take(r.Len())
	if len(c.Payload) > port.MaxPayload {
		r.Fail("payload too large")
	}
	return c
}

func (v version) readJoin(r *wire.Reader) *port.Join {
	j := &port.Join{Group: readName(r), MustExist: r.Bool(), Closed: r.Bool(), Note: readNote(r)}
	if v >= sequencing {
		j.Resilience = port.Resilience(r.Int(int(port.MaxResilience)))
	}
	return j
}

func readName(r *wire.Reader) string {
	name := r.Name()
	if name == "" {
		r.Fail("empty name")
	}
	return name
}

func readLabel(r *wire.Reader) string { return string(r.Take(r.Int(port.MaxLabel))) }

func readNote(r *wire.Reader) []byte { return append([]byte(nil), r.Take(r.Int(port.MaxNote))...) }

func readKind(r *wire.Reader) port.Kind {
	kind := port.Kind(r.Byte())
	if kind < port.CBCAST || kind > port.GBCAST {
		r.Fail("unknown kind")
	}
	return kind
}

func readCost(r *wire.Reader) port.Cost {
	cost := r.Uint()
	if cost > math.MaxInt64 {
		r.Fail("cost out of range")
	}
	return port.Cost(cost)
}
