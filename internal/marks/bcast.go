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
	BcastDetachedBody       Mark = "bcast: a large body took the bulk lane"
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
)

// Bcast lists them all.
var Bcast = []Mark{
	BcastWaitedForFinal, BcastRodeAlong, BcastCarriedToBystander, BcastCarriedFinal, BcastPiggybackWon,
	BcastWaitedForCause, BcastDetachedBody, BcastConcurrentGBCASTs, BcastCommitImplied, BcastEarlyPacket,
	BcastFlushInterrupted, BcastRoundInterrupted, BcastCaughtUp, BcastAllWereReady, BcastOutcomeDropped,
	BcastMessageRescued, BcastFinalRescued, BcastNeverFinal, BcastCreatedAtOnce, BcastGroupDissolved,
	BcastJoinedAsDying, BcastOutsiderWaited, BcastCreditParked, BcastWaitedForCarrier, BcastWaitedForStranger,
	BcastWrittenOff, BcastLatecomerEnded,
}
