package marks

// The rare paths of bcast.
const (
	BcastWaitedForFinal     Mark = "bcast: a cast to other destinations waited for an ABCAST to be final"
	BcastRodeAlong          Mark = "bcast: a CBCAST was ordered with the ABCASTs around it"
	BcastCarriedToBystander Mark = "bcast: a body was piggybacked to a site that is not its destination"
	BcastWaitedForCarrier   Mark = "bcast: a cast waited rather than piggyback more on a loaded link"
	BcastCarriedFinal       Mark = "bcast: a final priority was piggybacked to a site that is not a destination"
	BcastPiggybackWon       Mark = "bcast: a piggybacked copy arrived before the original"
	BcastWaitedForCause     Mark = "bcast: a message waited for a predecessor from another link"
	BcastDetachedBody       Mark = "bcast: a large body took a lane of its own"
	BcastConcurrentGBCASTs  Mark = "bcast: GBCASTs of several sites ended one round"
	BcastCommitImplied      Mark = "bcast: a packet of the next round ended this one"
	BcastEarlyPacket        Mark = "bcast: a packet came before its site view"
	BcastFlushInterrupted   Mark = "bcast: a site view interrupted a failure flush"
	BcastRoundInterrupted   Mark = "bcast: a site view interrupted a GBCAST"
	BcastCaughtUp           Mark = "bcast: a survivor ended a round that another had ended"
	BcastAllWereReady       Mark = "bcast: survivors ended a round that only the dead may have ended"
	BcastOutcomeDropped     Mark = "bcast: survivors dropped an outcome that nobody can have acted on"
	BcastMessageRescued     Mark = "bcast: a dead sender's message came from another survivor"
	BcastFinalRescued       Mark = "bcast: a dead sender's final priority came from another survivor"
	BcastNeverFinal         Mark = "bcast: an ABCAST with no final priority was ordered last"
	BcastCreatedAtOnce      Mark = "bcast: two sites created one group at once"
	BcastGroupDissolved     Mark = "bcast: a group lost its last member"
	BcastJoinedAsDying      Mark = "bcast: a join met a group that dissolved in the same round"
	BcastOutsiderWaited     Mark = "bcast: a non-member's cast waited for the next group view"
	BcastCreditParked       Mark = "bcast: a congested destination held back a sender's credit"
	BcastWaitedForStranger  Mark = "bcast: a cast waited for its destination's site to be admitted"
	BcastWrittenOff         Mark = "bcast: a process whose site was not admitted in time was reported failed"
	BcastLatecomerEnded     Mark = "bcast: a new site ended a process that had been reported failed"

	BcastPastOverflowed   Mark = "bcast: a process's past named too many senders, and took in the whole label"
	BcastPassedStranger   Mark = "bcast: a message passed one of another sender that waited on its label"
	BcastProposalFirst    Mark = "bcast: another destination's proposal came before the message"
	BcastNewsWaited       Mark = "bcast: news of a departure waited for that process's last casts"
	BcastPassedRound      Mark = "bcast: a cast left while a round held others back"
	BcastCaughtUpFirst    Mark = "bcast: a round let a history catch up before it held casts back"
	BcastRoundGivenUp     Mark = "bcast: a round was given up because a site fell silent"
	BcastDeliveredByRound Mark = "bcast: a round's end delivered a message before word came that it was stable"
	BcastAllHadPledged    Mark = "bcast: survivors delivered GBCASTs that only a dead coordinator may have"
	BcastPledgeInherited  Mark = "bcast: a new site was handed GBCASTs that only a dead coordinator may have delivered"

	BcastBodySpread        Mark = "bcast: a sender handed a sequenced cast to another member site itself"
	BcastNumberFirst       Mark = "bcast: a number came before its body"
	BcastBodyFetched       Mark = "bcast: a body that was late from its origin was fetched from the sequencer"
	BcastMajorityBehind    Mark = "bcast: a group of a low degree waited for a majority of its sites"
	BcastOutsiderSequenced Mark = "bcast: a site with no member sent a sequenced cast"
	BcastLargeHistory      Mark = "bcast: a large group heard of a commit through its sequencer"
	BcastHoldsPutOff       Mark = "bcast: the acknowledgement of optimistic sequenced casts was put off"
	BcastHurried           Mark = "bcast: a Flush asked for acknowledgements that may be put off"
	BcastLateForTerm       Mark = "bcast: an acknowledgement came after its term had ended"
	BcastHistoryPooled     Mark = "bcast: a numbered cast came from another survivor"
	BcastNumberedAgain     Mark = "bcast: a survivor's cast was numbered after the pooled history"
	BcastGap               Mark = "bcast: a group lost more sites than its resilience"
	BcastSequencerMoved    Mark = "bcast: a group's sequencer moved"
	BcastHistoryFull       Mark = "bcast: a laggard reached the bound of a history"
	BcastSiteTooSlow       Mark = "bcast: a site kept less than half the senders' pace"
	BcastProcessTooSlow    Mark = "bcast: a process kept less than half the senders' pace"
	BcastSiteHeldUpView    Mark = "bcast: a laggard held up a group's view change for FailAfter"
	BcastSiteHeldUpFlush   Mark = "bcast: a laggard held up a failure flush for FailAfter"
)

// Bcast lists them all.
var Bcast = []Mark{
	BcastWaitedForFinal, BcastRodeAlong, BcastCarriedToBystander, BcastCarriedFinal, BcastPiggybackWon,
	BcastWaitedForCause, BcastDetachedBody, BcastConcurrentGBCASTs, BcastCommitImplied, BcastEarlyPacket,
	BcastFlushInterrupted, BcastRoundInterrupted, BcastCaughtUp, BcastAllWereReady, BcastOutcomeDropped,
	BcastMessageRescued, BcastFinalRescued, BcastNeverFinal, BcastCreatedAtOnce, BcastGroupDissolved,
	BcastJoinedAsDying, BcastOutsiderWaited, BcastCreditParked, BcastWaitedForCarrier, BcastWaitedForStranger,
	BcastWrittenOff, BcastLatecomerEnded,
	BcastPastOverflowed, BcastPassedStranger, BcastProposalFirst, BcastNewsWaited, BcastPassedRound, BcastCaughtUpFirst,
	BcastRoundGivenUp, BcastDeliveredByRound, BcastAllHadPledged, BcastPledgeInherited,
	BcastBodySpread, BcastNumberFirst, BcastOutsiderSequenced, BcastLargeHistory, BcastLateForTerm, BcastHistoryPooled,
	BcastHoldsPutOff, BcastHurried,
	BcastNumberedAgain, BcastGap, BcastSequencerMoved, BcastHistoryFull, BcastSiteTooSlow, BcastProcessTooSlow,
	BcastSiteHeldUpView, BcastSiteHeldUpFlush, BcastBodyFetched, BcastMajorityBehind,
}
