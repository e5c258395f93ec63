package isis

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/site/engine"
	"github.com/isis-go/toolkit/internal/site/node"
)

// Status takes a snapshot. Its cost grows with the groups, their members and the messages in flight, and messages wait
// meanwhile.
func (s *Site) Status() Status {
	raw := s.node().Status()
	status := Status{
		Site: raw.Self.Name, Incarnation: incarnationOf(raw.Self), Cluster: raw.Cluster, Addr: s.Addr(),
		Encrypted: raw.Encrypted, Durable: raw.Durable, State: stateOf(raw), Explanation: raw.Explanation,
		Level: Level(raw.Level), Speaks: Level(ids.TopLevel), CanRaiseTo: Level(raw.CanRaiseTo),
		View:  uint64(raw.View.ID),
		Sites: []SiteStatus{}, Others: []SiteStatus{}, Groups: []GroupStatus{}, History: []ViewChange{},
		Lags: lagsOf(raw.Lags), Processes: raw.Stats.Processes, Counters: Counters(raw.Counters),
		Backlog: Backlog{
			Bytes: int64(raw.Stats.Backlog), Waiting: raw.Stats.Waiting, Unstable: raw.Stats.Unstable, Labels: raw.Stats.Labels,
		},
	}
	for _, id := range raw.View.Sites {
		link := engine.Link{Peer: id, State: engine.Unreachable, Fault: "never met"}
		if i := slices.IndexFunc(raw.Links, func(l engine.Link) bool { return l.Peer == id }); i >= 0 {
			link = raw.Links[i]
		}
		status.Sites = append(status.Sites, siteStatusOf(raw, link))
	}
	for _, link := range raw.Links {
		if !raw.View.Has(link.Peer) && link.State != engine.Unreachable {
			status.Others = append(status.Others, siteStatusOf(raw, link))
		}
	}
	for _, v := range raw.Groups {
		status.Groups = append(status.Groups, GroupStatus{
			Name: v.Group, Epoch: uint64(v.Epoch), View: uint64(v.ID), Members: publicIDs(v.Members),
		})
	}
	for _, c := range raw.History {
		status.History = append(status.History, ViewChange{View: uint64(c.View.ID), Time: c.Time, Sites: c.Names(), Reason: c.Reason})
	}
	return status
}

// lagsOf puts the worst first, so that whoever shows only a few shows those that matter.
func lagsOf(raw []engine.Lag) []Lag {
	holding, others := []Lag{}, []Lag{}
	for _, l := range raw {
		lag := Lag{
			Group: l.Group, Member: publicID(l.Member), Unheld: int64(l.Unheld), Age: l.Age, Unread: int64(l.Unread),
			Holdup: Holdup(node.Cause(l)),
		}
		if lag.Holdup != "" {
			holding = append(holding, lag)
		} else {
			others = append(others, lag)
		}
	}
	worse := func(a, b Lag) int {
		return cmp.Or(cmp.Compare(b.Unheld+b.Unread, a.Unheld+a.Unread), cmp.Compare(b.Age, a.Age))
	}
	slices.SortStableFunc(holding, worse)
	slices.SortStableFunc(others, worse)
	return append(holding, others...)
}

func incarnationOf(id ids.SiteID) string { return strconv.FormatUint(uint64(id.Incarnation), 36) }

func stateOf(raw node.Status) SiteState {
	switch {
	case raw.Stopped:
		return Stopped
	case raw.State == engine.Stalled:
		return Stalled
	case raw.Serving:
		return Primary
	}
	return Joining
}

func siteStatusOf(raw node.Status, link engine.Link) SiteStatus {
	site := SiteStatus{
		Name: link.Peer.Name, Incarnation: incarnationOf(link.Peer), Addr: raw.Addrs[link.Peer],
		Speaks: Level(link.Speaks), Link: LinkUnreachable, Reason: link.Fault, Queued: int64(link.Queued),
		RoundTrip: link.RoundTrip,
	}
	if link.Fault != "" && link.For > 0 {
		site.Reason = fmt.Sprintf("%s for %v", link.Fault, link.For.Round(100*time.Millisecond))
	}
	switch {
	case link.Peer == raw.Self:
		site.Link, site.Reason, site.Speaks = LinkSelf, "", Level(ids.TopLevel)
	case link.State == engine.Direct:
		site.Link = LinkDirect
	case link.State == engine.Relayed:
		site.Link, site.Via = LinkRelayed, link.Via.Name
	}
	return site
}
