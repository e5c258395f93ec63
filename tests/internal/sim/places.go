package sim

import (
	"slices"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/port"
)

// A replica journals optimistic sequenced casts by their places in a view, and rests on what Renumbered says of those.

// numberingID names a view. Its first member tells two clusters' apart.
type numberingID struct {
	group  string
	epoch  port.Epoch
	view   port.GroupViewID
	oldest ids.ProcessID
}

type castID struct {
	from ids.ProcessID
	seq  uint64
}

// numbering is what all the members of a view have delivered in it.
type numbering struct {
	casts []castID // that were not renumbered
	ended map[port.GroupViewID]places
}

// places is one member's count of the sequenced casts in its present view.
type places struct {
	of                   *numbering
	numbered, renumbered int
}

func (p *Process) checkPlace(d *port.Delivery) {
	at := p.places[d.Groups[0]]
	switch cast := (castID{d.From, seqOf(d.Payload)}); {
	case at == nil, p.c.forced != nil:
	case d.Renumbered:
		at.renumbered++
	case at.numbered == len(at.of.casts):
		at.of.casts = append(at.of.casts, cast)
		fallthrough
	default:
		p.require(at.renumbered == 0, "was given a sequenced cast after a renumbered one, with no view between")
		p.require(at.of.casts[at.numbered] == cast, "was given another cast than others, with no mark of renumbering")
		at.numbered++
	}
}

// endPlaces also begins the count for the new view. Below level 2 there is no sequencer, and nothing is counted.
func (p *Process) endPlaces(v *port.View) {
	c := p.c
	if at := p.places[v.Group]; at != nil && c.forced == nil { // the two sides of a forced primary may each end the view
		other, known := at.of.ended[v.ID]
		p.require(!known || other == *at, "differs from another survivor on which casts were renumbered")
		at.of.ended[v.ID] = *at
	}
	if delete(p.places, v.Group); !slices.Contains(v.Members, p.ID) || p.in.level < ids.TopLevel {
		return
	}
	if p.places == nil {
		p.places = map[string]*places{}
	}
	if c.numberings == nil {
		c.numberings = map[numberingID]*numbering{}
	}
	id := numberingID{v.Group, v.Epoch, v.ID, v.Members[0]}
	if c.numberings[id] == nil {
		c.numberings[id] = &numbering{ended: map[port.GroupViewID]places{}}
	}
	p.places[v.Group] = &places{of: c.numberings[id]}
}
