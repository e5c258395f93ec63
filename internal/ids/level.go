package ids

// Level numbers what the sites of a cluster may send to each other and store. It only rises in the life of a cluster.
type Level uint8

// The levels that this release speaks.
const (
	FirstLevel Level = 1 // that of a site which says nothing of levels
	TopLevel   Level = 2
)

// Levels is what a site says of itself to each site that it meets. A field that is zero stands for FirstLevel.
type Levels struct {
	Speaks Level // the highest that it understands
	Founds Level // the highest at which it will found a cluster
}

// Filled returns the levels with FirstLevel in place of zero.
func (l Levels) Filled() Levels { return Levels{max(l.Speaks, FirstLevel), max(l.Founds, FirstLevel)} }
