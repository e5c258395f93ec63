package isis

import (
	"slices"

	"github.com/isis-go/toolkit/internal/port"
	"github.com/isis-go/toolkit/internal/pulse"
)

// maxBatch bounds a payload of several messages.
const maxBatch = port.LargePayload

// heading is what the messages of one batch have in common.
type heading struct {
	class      class
	kind       Kind
	optimistic bool
	sequenced  bool
	labeled    bool // Label was given, if only as ""
	label      string
	to         Dest
	caller     ProcessID // of classSharedReplies
}

func (h *heading) equal(o *heading) bool {
	return h.class == o.class && h.kind == o.kind && h.optimistic == o.optimistic && h.sequenced == o.sequenced &&
		h.labeled == o.labeled && h.caller == o.caller && h.label == o.label && h.to.equal(o.to)
}

// outbox holds the requests that the site has not taken. It packs consecutive messages with one heading into one cast,
// so the busier the site is, the larger the batches that it finds.
type outbox struct {
	requests []port.Request
	woken    bool // the site knows that there is something to take

	batch   *port.Cast // the last request, while messages may be added to it
	records uint32     // in it
	heading heading    // of the last batch
	to      port.Dest  // heading.to, spelled out
	window  window     // of heading
	buf     []byte     // the batch's payload; later batches go on in its spare capacity
	buffers buffers    // where buf comes from

	sequencedLabel sequencedLabel

	windows  windows
	room     pulse.Pulse // fires when credit returns
	refusals refusals
}

// extend adds the record to the open batch if it belongs there and fits.
func (o *outbox) extend(h *heading, r *record) bool {
	before := len(o.buf)
	if o.batch == nil || before+maxRecordHeader+len(r.body) > min(cap(o.buf), maxBatch) || !h.equal(&o.heading) {
		return false
	}
	o.buf = appendRecord(o.buf, r)
	o.records++
	o.windows.inFlight[o.window] += port.Cost(len(o.buf) - before)
	return true
}

// put adds the record to the open batch or a new one.
func (o *outbox) put(h *heading, r *record) {
	if o.extend(h, r) {
		return
	}
	o.seal()
	o.window = o.windows.of(h)
	if need := envelopeHeader + maxRecordHeader + len(r.body); need > cap(o.buf) {
		// The more is in flight, the more messages are likely to follow this one. So an idle process allocates room
		// for one message, and a busy one for a whole batch.
		messages := max(1, int(min(2*o.windows.inFlight[o.window], maxBatch))/need)
		o.buf = o.buffers.next(messages * need)
	}
	o.buf = appendRecord(appendEnvelope(o.buf, h.class, h.caller), r)
	if len(o.buf) > maxBatch {
		o.buf = slices.Clip(o.buf) // a small message in its spare capacity would keep it all alive
	}
	o.windows.inFlight[o.window] += port.CostOf(o.buf)
	o.to, o.heading, o.records = o.spell(h.to), *h, 1
	o.batch = &port.Cast{Kind: port.Kind(h.kind), Optimistic: h.optimistic, Label: h.label, To: o.to}
	if h.sequenced {
		o.batch.Label = o.sequencedLabel.of(o.to.Groups[0])
	}
	o.requests = append(o.requests, o.batch)
}

// spell lists the destination's groups and processes. It reuses the last lists if the destination is the same.
func (o *outbox) spell(to Dest) port.Dest {
	if to == o.heading.to {
		return o.to
	}
	return to.lists()
}

func (o *outbox) seal() {
	if o.batch != nil {
		n := len(o.buf)
		setCount(o.buf, o.records)
		o.batch.Payload, o.buf, o.batch = o.buf[:n:n], o.buf[n:], nil
	}
}

func (o *outbox) take(into []port.Request) []port.Request {
	o.seal()
	o.buffers.take()
	into = append(into, o.requests...)
	o.requests, o.woken = recycle(o.requests), false
	return into
}

func (o *outbox) release(e *port.Released) {
	if o.windows.release(e); o.windows.empty() && o.batch == nil {
		o.buf, o.buffers.open = nil, nil // an idle process holds no buffer
	}
	o.room.Fire()
}

// recycle empties a queue for reuse, unless a burst has left it large.
func recycle[T any](queue []T) []T {
	if cap(queue) > 1024 {
		return nil
	}
	clear(queue)
	return queue[:0]
}

// request queues anything but a user's message. It needs mu.
func (p *Process) request(r port.Request) {
	if p.err != nil {
		return
	}
	p.out.seal()
	if c, ok := r.(*port.Cast); ok {
		p.out.windows.inFlight[ordinaryWindow] += port.CostOf(c.Payload)
	}
	p.out.requests = append(p.out.requests, r)
	p.wakeSite()
}

// wakeSite needs mu.
func (p *Process) wakeSite() {
	if !p.out.woken && p.host != nil {
		p.out.woken = true
		p.host.Wake()
	}
}
