package port

import (
	"hash/fnv"
	"strings"

	"github.com/isis-go/toolkit/internal/ids"
)

// sequencedPrefix is longer than any label that a user can name.
var sequencedPrefix = strings.Repeat("q", ids.MaxName+1)

// SequencedLabel is the label of a group's sequenced casts. A sequenced cast is an ABCAST on that label, to that group
// alone. So a site or a library that knows nothing of sequencers still gives it its order, at an ABCAST's pace.
func SequencedLabel(group string) string {
	digest := fnv.New64a() // two groups that share a label only wait for each other
	digest.Write([]byte(group))
	return string(digest.Sum([]byte(sequencedPrefix)))
}

// IsSequenced reports whether the label is one that SequencedLabel returns.
func IsSequenced(label string) bool { return strings.HasPrefix(label, sequencedPrefix) }

// Sequenced reports whether this is a sequenced cast.
func (c *Cast) Sequenced() bool {
	return c.Kind == ABCAST && len(c.To.Groups) == 1 && len(c.To.Processes) == 0 && IsSequenced(c.Label)
}

// Resilience is a group's resilience degree plus one, or zero where none was named.
type Resilience uint8

// MaxResilience stands for every degree that asks for all the sites there can be.
const MaxResilience Resilience = ids.MaxSites

// ResilienceOf takes a degree that is not negative.
func ResilienceOf(degree int) Resilience { return Resilience(min(degree, ids.MaxSites-1) + 1) }

// Holders is how many of a group's member sites must hold a sequenced cast before it is delivered.
func (r Resilience) Holders(memberSites int) int {
	if r == 0 {
		return memberSites/2 + 1
	}
	return min(int(r), memberSites)
}
