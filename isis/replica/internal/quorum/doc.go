// Package quorum holds the rules of a replica's log: what enters it, when an entry may be applied and answered, who has
// a seat, and which copy restarts a group that has no members. It is a plain state machine, with no goroutine, lock,
// disk, clock or randomness of its own.
//
// A [Log] lasts as long as its replica. A [Member] feeds it during one membership of the group, and a [Lobby] decides
// a recovery. After each input the caller journals [Log.Writes], applies what [Log.Take] gives, and casts what is due.
//
// # Without seats
//
// These are the rules of the first release, whose replicas may share the group. Entries come by uniform ABCAST, so each
// is applied at once. It is answered when every serving copy has synced it. A restart needs the whole of the last view.
//
// # With seats
//
// Entries come by optimistic sequenced cast, and are synced before they commit. Each copy then casts a notice, and an
// entry commits when a majority of the seats have synced it. A restart needs any majority.
//
// A removed sequencer may have delivered entries that the others then ordered differently. So each view counts as a
// term does in Raft (Ongaro and Ousterhout). Its entry bears a higher [Stamp] than all before. That counts once a
// majority has vouched for the view, as by a vote, and nothing more commits until a majority has the record of this.
// Logs compare by the stamp and then the length of [Summary.Trusted]. Within a term the survivors of a view hold all
// that committed in it, as long as they are a majority. Otherwise the term ends, and a majority must promise, on disk,
// to use the next term's number for one leader only.
//
// # After a restore
//
// A history that began with a backup has an [Origin]. A lobby judges each origin's copies apart.
package quorum
