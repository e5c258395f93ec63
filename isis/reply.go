package isis

import (
	"errors"
	"fmt"
)

var errNotCall = errors.New("isis: the message is not a call, so nobody waits for an answer")

// debt is the one answer that a process owes to a call, shared by the memberships that the call came through.
type debt struct {
	process *Process
	caller  ProcessID
	call    callNumber
	label   string

	// Under the process's mu.
	holders int // the memberships that have not declined
	paid    bool
}

// IsCall reports whether the sender waits for a reply.
func (m *Message) IsCall() bool { return m.debt != nil }

// Reply answers a call, with a CBCAST to the caller on the call's label. It may be called once, from any goroutine,
// also after the handler has returned or the member has left. It copies body and never blocks: it draws on the same
// reserve as a handler's casts. After an error nothing was sent and the caller is still waiting, so reply again later,
// or decline.
func (m *Message) Reply(body []byte) error {
	if m.debt == nil {
		return errNotCall
	}
	return m.debt.reply(heading{class: classReplies}, body)
}

// ReplyAndCast is [Message.Reply], and the same CBCAST is an ordinary message to others. So if the caller gets the
// reply and survives, the others get the message, and the other way round.
func (m *Message) ReplyAndCast(others Dest, body []byte) error {
	if m.debt == nil {
		return errNotCall
	}
	return m.debt.reply(heading{class: classSharedReplies, to: others.And(ToProcess(m.debt.caller)), caller: m.debt.caller}, body)
}

// Decline tells the caller not to wait for this process. If the call came through several memberships, that happens
// once each has declined. It never blocks and never gets [ErrBackpressure], however much the process has in flight.
func (m *Message) Decline() error {
	if m.debt == nil {
		return errNotCall
	}
	return m.debt.decline()
}

func (d *debt) reply(h heading, body []byte) error {
	p := d.process
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.err != nil {
		return p.err
	}
	if h.class == classReplies {
		h.to = d.toCaller()
	}
	if err := p.vet(p.ctx, &h, len(body)); err != nil {
		return err
	}
	if d.paid {
		return d.errPaid()
	}
	if err := p.withinReserve(ordinaryWindow, h.to); err != nil {
		return err
	}
	d.paid = true
	d.send(&h, tagReply, body)
	return nil
}

func (d *debt) decline() error {
	p := d.process
	p.mu.Lock()
	defer p.mu.Unlock()
	if d.holders--; d.holders > 0 || p.err != nil {
		return p.err
	}
	if d.paid {
		return d.errPaid()
	}
	d.paid = true
	return p.refuse(d)
}

func (d *debt) errPaid() error {
	return fmt.Errorf("isis: process %s has answered this call from %s already", d.process.id, d.caller)
}

// toCaller spares a run of replies to one caller the allocations of ToProcess. It needs mu.
func (d *debt) toCaller() Dest {
	if last := &d.process.out.heading; last.class == classReplies && last.to.many.Processes[0] == d.caller.raw() {
		return last.to
	}
	return ToProcess(d.caller)
}

// send needs mu.
func (d *debt) send(h *heading, t tag, body []byte) {
	h.kind, h.label = CBCAST, d.label
	d.process.out.put(h, &record{tag: t, call: d.call, body: body})
	d.process.wakeSite()
}
