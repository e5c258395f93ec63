package sim

import "github.com/isis-go/toolkit/internal/marks"

// rarePaths must each be reached over the default seeds.
var rarePaths []marks.Mark

func rare(what string) marks.Mark {
	rarePaths = append(rarePaths, marks.Mark(what))
	return marks.Mark(what)
}

var (
	markWrite             = rare("a write was answered")
	markRead              = rare("a read was answered")
	markAnsweredCutOff    = rare("a replica answered while it was cut off")
	markObserver          = rare("an observer served")
	markTermOver          = rare("a term ended")
	markGap               = rare("a view had a gap")
	markRenumbered        = rare("a cast was numbered again")
	markHeld              = rare("a request was held back for an adoption")
	markEarlyCast         = rare("a sequenced cast came before the seats")
	markAdopted           = rare("a group in use took seats")
	markReplaced          = rare("a seat changed hands")
	markResized           = rare("the number of holders changed")
	markRecoveredAll      = rare("a group without seats recovered")
	markExcused           = rare("a recovery went on without a damaged copy")
	markRecoveredMajority = rare("a group with seats recovered")
	markRecoveredChanging = rare("a group recovered during a change of seats")
	markSpareLed          = rare("a copy without a seat led a recovery")
	markForced            = rare("a recovery was forced")
	markDiverged          = rare("a copy had diverged")
	markUpstart           = rare("empty copies founded a second history")
	markYielded           = rare("an unused history yielded")
	markCaughtUp          = rare("a joiner caught up from the log")
	markInstalled         = rare("a joiner installed a snapshot")
	markRetracted         = rare("a tail was retracted")
	markDonorDied         = rare("a donor died part of the way")
	markNoDonor           = rare("no donor was left")
	markTorn              = rare("a last write was bad")
	markMended            = rare("a damaged copy mended itself")
	markSyncFailed        = rare("a write or sync failed")
	markCutWhileWriting   = rare("the power failed at a write or sync")
	markRestoredFounded   = rare("a backup was founded")
	markYieldedToBackup   = rare("an unused history yielded to a backup")
	markRestoredTwice     = rare("one backup was restored again")
	markBesideOld         = rare("a restored group started with an old copy in the lobby")
	markStranger          = rare("a lobby waited beside a copy of another history")
	markOldResumed        = rare("old copies resumed after a restore")
	markOldRefused        = rare("a restored group refused an old copy")
	markRestoredRefused   = rare("an old group refused a restored copy")
	markMajorityDemanded  = rare("a bare majority had to serve")
)
