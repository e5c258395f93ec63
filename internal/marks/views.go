package marks

// The rare paths of views.
const (
	ViewsTakeover          Mark = "views: a successor asked a majority what it had acknowledged"
	ViewsFinishedProposal  Mark = "views: a successor finished another manager's proposal"
	ViewsOutbid            Mark = "views: a would-be manager met a higher ballot"
	ViewsFoundingFinished  Mark = "views: a founder finished another's founding"
	ViewsFoundingHeldBack  Mark = "views: enough founders met, but a cluster was in reach"
	ViewsCaughtUp          Mark = "views: a member learned a view from a site that had not committed it"
	ViewsCaughtUpSeveral   Mark = "views: a member installed several views at once"
	ViewsStalled           Mark = "views: a site lost its majority"
	ViewsResumed           Mark = "views: a stalled site regained its majority"
	ViewsRemovalDelayed    Mark = "views: a removal waited for links to heal after a stall"
	ViewsReplaced          Mark = "views: one view removed an incarnation and admitted the next"
	ViewsManagerLeft       Mark = "views: a manager committed a view without itself"
	ViewsHeirVoted         Mark = "views: a restarted site voted from its predecessor's record"
	ViewsRecovered         Mark = "views: restarted sites resumed after a total failure"
	ViewsStaleRecord       Mark = "views: a restarted site learned of views later than its record"
	ViewsSalvaged          Mark = "views: sites without a majority counted a vanished proposer's vote"
	ViewsAbstained         Mark = "views: a site whose disk hung left the voting to the others"
	ViewsAdmissionDelayed  Mark = "views: an admission waited for a flush"
	ViewsLevelRaised       Mark = "views: a manager proposed a higher level"
	ViewsTurnedAway        Mark = "views: a site of too low a level was turned away"
	ViewsExpulsionDropped  Mark = "views: an expulsion was dropped, since too few would remain"
	ViewsManagerPassedOver Mark = "views: a manager that was to be expelled was passed over"
	ViewsSeatKept          Mark = "views: a failed site kept its seat"
	ViewsSeatGivenUp       Mark = "views: an absent site's seat went to another, or was reset"
	ViewsAbsentVoted       Mark = "views: a site voted in a seat that was kept for it"
	ViewsDamped            Mark = "views: a site that was excluded repeatedly waited to rejoin"
	ViewsDampedButNeeded   Mark = "views: a damped site was admitted for its vote"
)

// Views lists those that the layer can take alone.
var Views = []Mark{
	ViewsTakeover, ViewsFinishedProposal, ViewsOutbid, ViewsFoundingFinished, ViewsFoundingHeldBack, ViewsCaughtUp,
	ViewsCaughtUpSeveral, ViewsStalled, ViewsResumed, ViewsRemovalDelayed, ViewsReplaced, ViewsManagerLeft,
	ViewsHeirVoted, ViewsRecovered, ViewsStaleRecord, ViewsSalvaged, ViewsAbstained, ViewsExpulsionDropped,
	ViewsManagerPassedOver, ViewsSeatKept, ViewsSeatGivenUp, ViewsAbsentVoted, ViewsDamped, ViewsDampedButNeeded,
}

// Engine lists the paths of views that need the other layers, for a flush or to tell of levels.
var Engine = []Mark{ViewsAdmissionDelayed, ViewsLevelRaised, ViewsTurnedAway}
