package isis

import "fmt"

// maxRefusalBytes bounds the refusals that wait in an outbox. It holds those of maxPending calls several times over.
const maxRefusalBytes = 32 << 20

// refusals holds the declined calls whose refusal does not fit in flight yet, oldest first. A refusal must never fail,
// since its caller would wait for ever, and yet a daemon ends a client that has too much in flight.
type refusals struct {
	waiting []*debt
	bytes   int
}

func (d *debt) size() int { return 96 + len(d.label) }

// refuse sends the refusal now or when there is room. If too many wait, it ends the process, which is the one other way
// to tell their callers not to wait for it. It needs mu.
func (p *Process) refuse(d *debt) error {
	r := &p.out.refusals
	if p.out.windows.below(ordinaryWindow, declineLimit) { // so none is waiting
		d.sendRefusal()
		return nil
	}
	r.waiting, r.bytes = append(r.waiting, d), r.bytes+d.size()
	if r.bytes > maxRefusalBytes {
		p.exit(true, p.blameStall(fmt.Errorf("%w: process %s was evicted, because it could not send its refusals of %d calls",
			ErrSlowConsumer, p.id, len(r.waiting))))
		*r = refusals{}
	}
	return p.err
}

// sendRefusals runs whenever credit returns, so waiting refusals have it before any other message. It needs mu.
func (p *Process) sendRefusals() {
	r := &p.out.refusals
	for len(r.waiting) > 0 && p.out.windows.below(ordinaryWindow, declineLimit) {
		d := r.waiting[0]
		r.waiting[0], r.waiting, r.bytes = nil, r.waiting[1:], r.bytes-d.size()
		d.sendRefusal()
	}
	if len(r.waiting) == 0 {
		r.waiting = nil
	}
}

func (d *debt) sendRefusal() {
	d.send(&heading{class: classReplies, to: d.toCaller()}, tagDecline, nil)
}
