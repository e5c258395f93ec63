package socket

import (
	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/port"
	"github.com/isis-go/toolkit/internal/wire"
)

// The types of events. The numbers are part of the protocol.
const (
	typeDelivery byte = iota + 64
	typeAddressed
	typeView
	typeWatched
	typeRefused
	typeFlushed
	typeDeparted
	typeFound
	typeDissolved
	typeReleased
	typeStalled
	typeEnded
)

// appendEvent returns a delivery's payload apart: it ends the frame, and need not be copied.
func (v version) appendEvent(b []byte, e port.Event) (fields, payload []byte) {
	switch e := e.(type) {
	case *port.Delivery:
		b = wire.AppendString(wire.AppendProcess(append(b, typeDelivery, byte(e.Kind)), e.From), v.label(e))
		if v >= sequencing {
			b = wire.AppendBool(b, e.Renumbered)
		}
		return wire.AppendList(b, e.Groups, wire.AppendString), e.Payload
	case *port.Addressed:
		b = appendProcesses(wire.AppendUint(append(b, typeAddressed), e.Ticket), e.Processes)
	case *port.View:
		b = v.appendView(append(b, typeView), e)
	case *port.Watched:
		b = v.appendView(append(b, typeWatched), &e.View)
	case *port.Refused:
		b = wire.AppendString(append(b, typeRefused, byte(e.Why)), e.Group)
		if v >= sequencing {
			b = wire.AppendString(b, e.Detail)
		}
	case *port.Flushed:
		b = wire.AppendUint(append(b, typeFlushed), e.Ticket)
	case *port.Departed:
		b = wire.AppendList(appendProcesses(append(b, typeDeparted), e.Processes), e.Sites, wire.AppendSite)
	case *port.Found:
		b = wire.AppendBool(wire.AppendString(append(b, typeFound), e.Group), e.Exists)
		b = wire.AppendBool(wire.AppendBool(b, e.Closed), e.Lasting)
	case *port.Dissolved:
		b = wire.AppendString(append(b, typeDissolved), e.Group)
	case *port.Released:
		b = wire.AppendUint(append(b, typeReleased), uint64(e.Cost))
		if v >= sequencing {
			b = wire.AppendUint(wire.AppendUint(b, uint64(e.Sequenced)), uint64(e.Stretch))
		}
	case *port.Stalled:
		b = wire.AppendString(append(b, typeStalled), e.Reason)
	case *port.Ended:
		b = wire.AppendString(append(b, typeEnded, byte(e.Cause)), e.Detail)
	}
	return b, nil
}

func (v version) parseEvent(frame []byte) (event port.Event, err error) {
	r := wire.NewReader(frame)
	switch r.Byte() {
	case typeDelivery:
		event = &port.Delivery{
			Kind: readKind(r), From: r.Process(), Label: readLabel(r), Renumbered: v >= sequencing && r.Bool(),
			Groups: wire.List(r, (*wire.Reader).Name), Payload: r.Take(r.Len()),
		}
	case typeAddressed:
		event = &port.Addressed{Ticket: port.Ticket(r.Uint()), Processes: readProcesses(r)}
	case typeView:
		event = new(v.readView(r))
	case typeWatched:
		event = &port.Watched{View: v.readView(r)}
	case typeRefused:
		event = v.readRefused(r)
	case typeFlushed:
		event = &port.Flushed{Ticket: port.Ticket(r.Uint())}
	case typeDeparted:
		event = &port.Departed{Processes: readProcesses(r), Sites: wire.List(r, (*wire.Reader).Site)}
	case typeFound:
		event = &port.Found{Group: r.Name(), Exists: r.Bool(), Closed: r.Bool(), Lasting: r.Bool()}
	case typeDissolved:
		event = &port.Dissolved{Group: r.Name()}
	case typeReleased:
		event = v.readReleased(r)
	case typeStalled:
		event = &port.Stalled{Reason: string(r.Bytes())}
	case typeEnded:
		event = &port.Ended{Cause: port.Cause(r.Byte()), Detail: string(r.Bytes())}
	default:
		r.Fail("unknown event")
	}
	if err := r.Finish(); err != nil {
		return nil, err
	}
	return event, nil
}

// label hides a sequenced cast's label from a library that would show it to its handlers, and reply on it.
func (v version) label(d *port.Delivery) string {
	if v < sequencing && port.IsSequenced(d.Label) {
		return ""
	}
	return d.Label
}

func (v version) appendView(b []byte, view *port.View) []byte {
	b = wire.AppendUint(wire.AppendUint(wire.AppendString(b, view.Group), view.Epoch), view.ID)
	for _, list := range [...][]ids.ProcessID{view.Members, view.Joined, view.Left, view.Failed} {
		b = appendProcesses(b, list)
	}
	if b = wire.AppendBytes(b, view.Note); v >= sequencing {
		b = wire.AppendBool(b, view.Gap)
	}
	return b
}

func (v version) readView(r *wire.Reader) port.View {
	return port.View{
		Group: r.Name(), Epoch: port.Epoch(r.Uint()), ID: port.GroupViewID(r.Uint()), Members: readProcesses(r),
		Joined: readProcesses(r), Left: readProcesses(r), Failed: readProcesses(r), Note: readNote(r),
		Gap: v >= sequencing && r.Bool(),
	}
}

func (v version) readRefused(r *wire.Reader) *port.Refused {
	e := &port.Refused{Why: port.Refusal(r.Byte()), Group: r.Name()}
	if v >= sequencing {
		e.Detail = string(r.Bytes())
	}
	return e
}

func (v version) readReleased(r *wire.Reader) *port.Released {
	e := &port.Released{Cost: readCost(r)}
	if v >= sequencing {
		e.Sequenced, e.Stretch = readCost(r), readCost(r)
	}
	if e.Sequenced > e.Cost {
		r.Fail("more released of sequenced casts than of all")
	}
	return e
}

func appendProcesses(b []byte, list []ids.ProcessID) []byte {
	return wire.AppendList(b, list, wire.AppendProcess)
}

func readProcesses(r *wire.Reader) []ids.ProcessID { return wire.List(r, (*wire.Reader).Process) }
