package sim

import (
	"github.com/isis-go/toolkit/isis/replica/internal/journal"
	"github.com/isis-go/toolkit/isis/replica/internal/quorum"
)

// offer is what a member captured just before the view that admits a joiner.
type offer struct {
	hint            quorum.Hint
	summary         quorum.Summary
	committed, last quorum.Index
}

// transfer is a joiner's progress with one donor.
type transfer struct {
	offer    *offer // nil until the donor's disk names the joiner
	located  bool
	after    quorum.Index // the donor's index before the first entry
	snapshot []byte
	entries  [][]byte
	next     int
	catchUp  *quorum.CatchUp
}

// offer reports whether the member goes on.
func (n *node) offer(joiner *process) bool {
	hint, ok := quorum.ParseHint(joiner.hint)
	n.require(ok, "a hint does not parse")
	if n.log.YieldsTo(hint) {
		n.require(n.state.writes == 0, "%s yields a history that has writes", n.site)
		n.require(n.state.backup == nil, "%s yields a restored history", n.site)
		if n.hit(markYielded); n.backup != nil && hint.Point == n.backup.point {
			n.hit(markYieldedToBackup)
		}
		elder, _ := quorum.CopyOf(groupName, joiner.id)
		n.renew(quorum.Yielded(elder))
		return false
	}
	if n.offers[joiner] = nil; n.config.Observer {
		return true
	}
	n.offers[joiner] = &offer{hint, *n.log.Latest(), n.log.Committed(), n.log.Last()}
	return true
}

// donating stands in for a pin on the journal.
func (n *node) donating() bool {
	for joiner := range n.offers {
		if !joiner.ended && len(joiner.elders) > 0 {
			return true
		}
	}
	return false
}

// restoring holds a joiner's deliveries back at the view that admits it, and takes a step toward its state.
func (n *node) restoring() bool {
	p := n.proc
	if e := p.inbox[0]; e.joiner != p || e.source != fromGroup || e.view.ID == 1 {
		return false
	}
	if len(p.elders) == 0 {
		n.hit(markNoDonor)
		n.leave("no member gave the state")
		return true
	}
	if n.transfer == nil {
		n.transfer = new(transfer)
	}
	donor, declined := p.elders[0], false
	if !donor.ended && donor.side == p.side {
		o, captured := donor.node.offers[p]
		if declined = captured && o == nil; !declined {
			return o == nil || !n.receive(donor.node, o)
		}
	}
	if !declined && n.transfer.next > 0 {
		n.hit(markDonorDied)
	}
	if n.transfer.catchUp != nil {
		n.leave("its donor has gone, and its hint is out of date")
		return true
	}
	p.elders, n.transfer = p.elders[1:], new(transfer)
	return true
}

// receive reports whether the whole state has come.
func (n *node) receive(donor *node, o *offer) bool {
	t := n.transfer
	if t.offer == nil && !n.fetch(donor, o) {
		return false
	}
	for range 1 + n.rng.IntN(4+len(t.entries)/2) {
		if t.next == len(t.entries) {
			n.finishTransfer(t)
			return true
		}
		if t.next++; t.located {
			t.catchUp.Add(n.parse(t.entries[t.next-1]), t.after+quorum.Index(t.next) <= o.committed)
		}
	}
	n.applyAll()
	n.journalWrites()
	return false
}

func (n *node) fetch(donor *node, o *offer) bool {
	if applied, _ := donor.log.Taken(); applied < o.committed || donor.synced() <= o.last {
		return false
	}
	t := n.transfer
	if t.after, t.located = donor.log.Locate(o.hint); !t.located || t.after > o.last {
		t.after, t.located, t.snapshot = quorum.Index(donor.store.Base()), false, donor.storedSnapshot()
	}
	t.offer, t.entries = o, donor.storedEntries(t.after, o.last)
	n.logf("%s fetches entries %d to %d from %s (snapshot=%v)", n.site, t.after+1, o.last, donor.site, !t.located)
	if !n.vet(donor.state, &o.summary, t.located) {
		return false
	}
	if t.located {
		t.catchUp = n.log.CatchUp()
	}
	return true
}

func (n *node) finishTransfer(t *transfer) {
	if n.proc.elders, n.transfer = nil, nil; t.located {
		n.hit(markCaughtUp)
		t.catchUp.End()
	} else {
		n.hit(markInstalled)
		n.install(t)
	}
	n.applyAll()
	n.journalWrites()
}

func (n *node) install(t *transfer) {
	base := max(n.written, n.log.Last())
	committed := base + max(t.offer.committed, t.after) - t.after
	if n.store != nil {
		seated := t.offer.summary.Seated()
		n.io(n.store.Install(journal.Index(base), journal.Index(committed), seated, t.snapshot, t.entries, n.now))
		n.written = base + quorum.Index(len(t.entries))
	}
	n.restore(t.snapshot, n.log.Note(), base)
	for i, stored := range t.entries {
		n.loadEntry(stored, base+quorum.Index(i) < committed)
	}
}
