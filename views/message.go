package views

import "github.com/isis-go/toolkit/internal/ids"

// standing is what a site says of itself at the head of every message. Its founding and view also name the decision
// that a request or a vote belongs to.
type standing struct {
	founding  Founding
	ancestors lineage
	view      ids.ViewID // the latest that it knows to be committed
	disk      diskID
	expect    int       // not zero only while it may found
	member    bool      // this incarnation is in that view
	quorate   bool      // it could manage: it reaches a majority, or enough founders
	leaving   bool      // or it is damped, and does not yet ask to join
	raise     ids.Level // not zero if an operator has asked here for a view of that level
}

type kind uint8

const (
	kindHello     kind = iota + 1 // only the standing
	kindGreeting                  // a hello that asks for one in return
	kindInquire                   // ballot
	kindPromise                   // ballot, and the proposal last acknowledged
	kindPropose                   // proposal
	kindAck                       // ballot
	kindOutbid                    // the higher ballot that was promised
	kindCommit                    // log, from the manager that decided its last view
	kindFetch                     // asks for a kindLog
	kindLog                       // log
	kindChallenge                 // claimant, which wants the receiver's name
	kindDefend                    // claimant: the sender still lives
	kindNameTaken                 // refuses a joiner
	kindFull                      // refuses a joiner
	kindExpel                     // claimant, which is to be removed, and why
)

// votes reports whether a message of the kind carries a vote of its sender's. A proposal carries its proposer's.
func (k kind) votes() bool { return k == kindPromise || k == kindPropose || k == kindAck }

// message has the fields that its kind lists.
type message struct {
	kind     kind
	standing standing
	ballot   ballot
	proposal proposal
	log      []*entry // consecutive committed views
	claimant ids.SiteID
	why      string
}

// level is the lowest that can express the message.
func (m *message) level() ids.Level {
	level := max(ids.FirstLevel, m.standing.raise, m.proposal.level())
	if m.kind == kindExpel {
		level = max(level, expelLevel)
	}
	for _, e := range m.log {
		level = max(level, e.level)
	}
	return level
}
