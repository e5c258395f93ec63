package marks

// The rare paths of sitelayer.
const (
	SiteFragmented       Mark = "sitelayer: a message was cut into fragments"
	SiteWindowFull       Mark = "sitelayer: a message waited for the window"
	SiteResent           Mark = "sitelayer: a lost segment was sent again"
	SiteDuplicate        Mark = "sitelayer: a repeated segment was dropped"
	SiteOutOfOrder       Mark = "sitelayer: a segment arrived beyond a gap"
	SiteRefused          Mark = "sitelayer: a connection was refused"
	SiteRedialled        Mark = "sitelayer: a silent connection was redialled"
	SiteOneWay           Mark = "sitelayer: only the peer found fault with a path"
	SiteRelayed          Mark = "sitelayer: a link moved to a relay"
	SiteRelayedTwice     Mark = "sitelayer: a link moved to a chain of relays"
	SiteRelayEnded       Mark = "sitelayer: a link returned to the direct path"
	SiteForwarded        Mark = "sitelayer: a frame was forwarded"
	SiteUnacknowledged   Mark = "sitelayer: a direct path got nothing acknowledged"
	SiteRelaySpurned     Mark = "sitelayer: a relay got nothing acknowledged"
	SiteProbePassed      Mark = "sitelayer: a probe cleared a doubted path"
	SiteFillerSent       Mark = "sitelayer: a filler tested which end of a stuck link is at fault"
	SiteOwnPause         Mark = "sitelayer: a site noticed its own pause"
	SiteToldDead         Mark = "sitelayer: a dead site was told so"
	SiteLearnedDead      Mark = "sitelayer: a site learned that it is dead"
	SiteZombieExposed    Mark = "sitelayer: an unknown site was found dead by its old view"
	SiteStrangerParked   Mark = "sitelayer: a stranger that went away was parked"
	SiteStrangerReturned Mark = "sitelayer: a parked stranger came back"
	SiteYielded          Mark = "sitelayer: a site made way for its peer to time the path"
	SiteCrawled          Mark = "sitelayer: a slow frame was taken as a sign of life"

	// Only a caller that discards, with a large message under way on a lane of its own, leads here.
	SiteAbandoned Mark = "sitelayer: a message that was partly sent was abandoned"

	// A carrier that names each frame's sender and receiver correctly never leads here.
	SiteWrongIncarnation Mark = "sitelayer: a frame for another incarnation was dropped"
)

// Sitelayer lists those that faults of the network and of sites can lead to.
var Sitelayer = []Mark{
	SiteFragmented, SiteWindowFull, SiteResent, SiteDuplicate, SiteOutOfOrder, SiteRefused, SiteRedialled, SiteOneWay,
	SiteRelayed, SiteRelayedTwice, SiteRelayEnded, SiteForwarded, SiteUnacknowledged, SiteRelaySpurned, SiteProbePassed,
	SiteFillerSent, SiteOwnPause, SiteToldDead, SiteLearnedDead, SiteZombieExposed, SiteStrangerParked,
	SiteStrangerReturned, SiteYielded, SiteCrawled,
}
