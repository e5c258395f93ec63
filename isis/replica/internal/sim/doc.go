// Package sim runs the rules of package quorum and the real journal under a model of the group service, in one thread
// and from one seed. Faults come first. Then everything heals, and progress is demanded. It has only tests.
//
//	go test ./isis/replica/internal/sim -seeds 5000    # seeds 1 to 5000; -first moves the range
//	go test ./isis/replica/internal/sim -seed 17 -v    # one seed, with its trace
//
// The replicas here call the rules in the order that package replica does, and must change when that does.
package sim
