package main

// bug is one edit of a file.
type bug struct{ name, file, right, wrong string }

// The last few undo the mending of a fault that was met in the field.
var bugs = []bug{
	{
		"sitelayer: an older hello is accepted after a newer", "sitelayer/receive.go",
		"h.serial > k.seenHello", "true",
	},
	{
		"sitelayer: a segment beyond a gap is delivered", "sitelayer/inbox.go",
		"s.seq != in.received+1", "s.seq <= in.received",
	},
	{
		"sitelayer: a lost segment is resent only if two are", "sitelayer/receive.go",
		"k.out.flight.len > 0 && k.out.flight.at(0).serial", "k.out.flight.len > 1 && k.out.flight.at(0).serial",
	},
	{
		"sitelayer: a site that others reach is down", "sitelayer/verdict.go",
		" && !l.othersReach(k, someAccess)", "",
	},
	{
		"sitelayer: a stuck link counts as reachable", "sitelayer/verdict.go",
		" && !k.ours.stuck && !k.theirs.stuck", "",
	},
	{
		"sitelayer: a site's own pause counts against its peers", "sitelayer/tick.go",
		"moment(min(gap, 3*TickEvery(l.FailAfter)))", "moment(gap)",
	},
	{
		"sitelayer: any site is believed that says we are dead", "sitelayer/dead.go",
		"(l.standing.view == 0 || theirs.outlived(l.standing))", "(theirs.view >= 0)",
	},
	{
		"views: a site and its heir are two votes", "views/manage.go",
		"a.votes[from.Name] = true, true", "a.votes[from.String()] = true, true",
	},
	{
		"views: half of the seats are a majority", "views/entry.go",
		"(len(e.seats)+len(e.absent))/2 + 1", "(len(e.seats) + len(e.absent) + 1) / 2",
	},
	{
		"views: an absent seat does not vote", "views/entry.go",
		"e.seatOf(id.Name)", "e.named(id.Name)",
	},
	{
		"views: a failed site loses its seat", "views/seats.go",
		"slices.Concat(c.failed, e.absent)", "c.failed",
	},
	{
		"views: a damped site is not admitted when its vote is needed", "views/admit.go",
		"needed && e.entitles(j.id, j.disk)", "needed && e.entitles(j.id, j.disk) && !standsBy",
	},
	{
		"views: a promise is not stored", "views/vote.go",
		"l.promised, l.out.changed = b, true", "l.promised = b",
	},
	{
		"views: an acknowledgement is not stored", "views/vote.go",
		"l.acknowledged, l.out.changed = m.proposal, true", "l.acknowledged = m.proposal",
	},
	{
		"views: a successor finishes the lowest proposal", "views/takeover.go",
		"p.ballot.compare(latest.ballot) > 0", "p.ballot.compare(latest.ballot) < 0",
	},
	{
		"views: a promise counts as an acknowledgement", "views/manage.go",
		" && (m.kind == kindAck) == (a.entry != nil)", "",
	},
	{
		"views: a vote for another ballot counts", "views/manage.go",
		"m.ballot == a.ballot && ", "",
	},
	{
		"views: a site with a new disk votes as an heir", "views/entry.go",
		" && s.disk != 0 && s.disk == disk", " && s.disk != 0",
	},
	{
		"views: a removed site may be admitted again", "views/join.go",
		" || slices.Contains(e.ghosts, p.id)", " || slices.Contains(e.ghosts[:0], p.id)",
	},
	{
		"views: output does not wait for the disk", "views/output.go",
		"case o.storing && mustStore:",
		"case o.storing && mustStore:\n" +
			"o.released.messages, o.open.messages = append(o.released.messages, o.open.messages...), nil",
	},
	{
		"views: an older site is admitted after the raise", "views/level.go",
		"p.known && p.levels.Speaks < l.level()", "false",
	},
	{
		"views: the level rises though a site is older", "views/level.go",
		"wanted <= e.level || !l.allSpeak(wanted)", "wanted <= e.level",
	},
	{
		"bcast: the final priority is not the highest proposal", "bcast/abcast.go",
		"default:\n\t\tl.raise(m, p)", "default:",
	},
	{
		"bcast: a received stamp does not advance the clock", "bcast/arrival.go",
		"l.observe(m.stamp)", "",
	},
	{
		"bcast: a message does not wait for its predecessor", "bcast/arrival.go",
		"return !l.lacks(e.id)", "return true",
	},
	{
		"bcast: a message passes an earlier one on its link", "bcast/arrival.go",
		" || q.lineOf(from, thread) != nil", "",
	},
	{
		"bcast: a received CBCAST is not piggybacked", "bcast/cbcast.go",
		"m.sites != only(l.self)", "false",
	},
	{
		"bcast: a cast does not wait for an ABCAST to be final", "bcast/send.go",
		"ordered && sites == p.unfinalSites:", "ordered:",
	},
	{
		"bcast: a round closes with casts outstanding", "bcast/gbcast.go",
		"m.sender != nil && a.scope", "m.sender != nil && m.ordered && a.scope",
	},
	{
		"bcast: a dead sender's messages are not shared", "bcast/failure.go",
		"case !originLives, origin", "case !originLives && m.ordered, origin",
	},
	{
		"bcast: an outcome that one site acted on is dropped", "bcast/failure.go",
		"behind || c.round > l.dir.round", "behind && c.round > l.dir.round",
	},
	{
		"bcast: Flush returns with a message unstable", "bcast/flush.go",
		"p.flushes[0].unstable == 0", "p.flushes[0].unstable <= 1",
	},
	{
		"bcast: a site that only carried a message is not told", "bcast/stable.go",
		"holders := m.carriers", "holders := siteSet(0)",
	},
	{
		"bcast: a past is not inherited", "bcast/past.go",
		"!p.extend(c) && !l.isStable(q, c)", "false",
	},
	{
		"bcast: a past that overflows is forgotten", "bcast/past.go",
		"Overflowed)\n\t\tp.causes, p.all = p.causes[:0], q.newest.position",
		"Overflowed)\n\t\tp.causes = p.causes[:0]",
	},
	{
		"bcast: a message passes another sender's that precedes it", "bcast/arrival.go",
		" || q.precedes(from, e) {", " {",
	},
	{
		"bcast: a proposal that came before its message is ignored", "bcast/abcast.go",
		"l.raise(m, early.highest)", "",
	},
	{
		"bcast: a scope forgets groups that overlap", "bcast/scope.go",
		"slices.ContainsFunc(g.view.Members, s.has)", "false",
	},
	{
		"bcast: a round does not wait for sequenced casts", "bcast/gbcast.go",
		"m != nil && a.scope.concernsHistory(h)", "m != nil && false",
	},
	{
		"bcast: a site gives a round up after it has pledged", "bcast/gbcast.go",
		"l.phase != catchingUp && l.phase != closing", "l.phase == open || l.phase == announced",
	},
	{
		"bcast: a round is never given up", "bcast/gbcast.go",
		">= patience", ">= 1000*patience",
	},
	{
		"bcast: survivors drop a round that all had pledged", "bcast/failure.go",
		"return l.pledge != nil &&", "return false &&",
	},
	{
		"bcast: survivors end a round that not all had pledged", "bcast/failure.go",
		"(!c.pledged || c.round != l.dir.round)", "c.round != l.dir.round",
	},
	{
		"bcast: a new site is not handed the pledged GBCASTs", "bcast/failure.go",
		"&outcome{actions: f.actions}", "&outcome{}",
	},
	{
		"bcast: news of a departure passes its last casts", "bcast/news.go",
		"p.news = append(p.news, n)", "p.news = append(p.news, news{event: event})",
	},
	{
		"bcast: a cast is committed with one holder too few", "bcast/sequenced.go",
		"h.heldBy(h.holders)", "h.heldBy(max(1, h.holders-1))",
	},
	{
		"bcast: a cast is stable before the last site holds it", "bcast/sequenced.go",
		"h.heldBy(h.sites.count())", "h.heldBy(max(h.holders, h.sites.count()-1))",
	},
	{
		"bcast: a number is acknowledged without its body", "bcast/sequenced.go",
		"recordHolds, h.historyID, h.held)", "recordHolds, h.historyID, h.held+number(len(h.numbers)))",
	},
	{
		"bcast: a late body is not fetched", "bcast/laggard.go",
		"l.fetchLateBodies(h)", "",
	},
	{
		"bcast: a body that was fetched is taken again from its origin", "bcast/sequenced.go",
		"m.id.seq <= h.at[origin].numbered", "false",
	},
	{
		"bcast: a laggard keeps the credit for sequenced casts", "bcast/sequenced.go",
		"h.credited < min(h.committed, h.held)", "h.credited < min(stable, h.held)",
	},
	{
		"bcast: a history has no bound", "bcast/laggard.go",
		">= l.maxHistory", ">= 1000*l.maxHistory",
	},
	{
		"bcast: pooling skips an entry", "bcast/pool.go",
		"n := has + 1", "n := has + 2",
	},
	{
		"bcast: only the sequencer pools its history", "bcast/pool.go",
		"|| !sequencerLives", "&& sequencerLives",
	},
	{
		"bcast: casts are numbered again before the pooled ones", "bcast/pool.go",
		"a.number-1, b.number-1", "a.number, b.number",
	},
	{
		"bcast: a Flush ignores the sequenced casts that were delivered", "bcast/flush.go",
		"h.delivered > h.stable &&", "false &&",
	},
	{
		"bcast: Gap is never set", "bcast/resilience.go",
		"g.gap = true", "",
	},
	{
		"bcast: Gap is set for a loss that the degree covers", "bcast/resilience.go",
		">= g.resilience.Holders(g.sites.count())", "> 0",
	},
	{
		"bcast: Gap ignores the views before the pledged GBCASTs", "bcast/outcome.go",
		"l.markGaps(o) // the dead", "// the dead",
	},
	{
		"bcast: a sequencer moves with casts on their way to it", "bcast/scope.go",
		"s.moved[a.move.group] = true", "",
	},
	{
		"bcast: a site that keeps up is accused with the laggard", "bcast/holdup.go",
		"h.at[r].held < h.urgedTo", "r != h.self",
	},
	{
		"mended: a vanished proposer's vote is not counted", "views/salvage.go",
		"map[string]bool{r.ballot.site.Name: true}", "map[string]bool{}",
	},
	{
		"mended: the removed are told at once", "internal/site/engine/drain.go",
		"e.sites.SetDiscreet(!e.spread)", "",
	},
	{
		"mended: sites are admitted during a flush", "views/admit.go",
		"flushing || standsBy", "standsBy",
	},
	{
		"mended: a process of a joining site is dead", "bcast/stranger.go",
		"return !operational && p.Number != 0", "return false && !operational && p.Number != 0",
	},
	{
		"mended: a reader that leaves keeps the credit", "bcast/outcome.go",
		"l.reviewParked()", "",
	},
	{
		"mended: a site waits for its hung disk", "views/output.go",
		"l.now < o.abstainAt", "true",
	},
}
