// Package ids names the things that every layer speaks of: sites, processes, site views and time.
package ids

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"time"
)

// The limits that users can meet.
const (
	MaxSites = 64
	MaxName  = 255
	MaxBody  = 16 << 20
)

// Time is a reading of a monotonic clock with an arbitrary origin.
type Time time.Duration

// Add returns the time d after t.
func (t Time) Add(d time.Duration) Time { return t + Time(d) }

// Sub returns how long after u the time t is.
func (t Time) Sub(u Time) time.Duration { return time.Duration(t - u) }

// Incarnation tells the lives of one site name apart. It is never reused. A site without a data directory cannot
// count its lives, so a larger incarnation is not always a later one.
type Incarnation uint64

// SiteID is one incarnation of a site.
type SiteID struct {
	Name        string
	Incarnation Incarnation
}

func (s SiteID) String() string { return s.Name + "/" + strconv.FormatUint(uint64(s.Incarnation), 36) }

// Compare orders sites arbitrarily, but alike everywhere.
func (s SiteID) Compare(t SiteID) int {
	return cmp.Or(cmp.Compare(s.Name, t.Name), cmp.Compare(s.Incarnation, t.Incarnation))
}

// ProcessNumber counts the processes of one site incarnation, from 1.
type ProcessNumber uint64

// ProcessID is a process. Site and Number identify it, and Name is for people.
type ProcessID struct {
	Site   SiteID
	Number ProcessNumber
	Name   string
}

func (p ProcessID) String() string { return fmt.Sprintf("%s@%s.%d", p.Name, p.Site, p.Number) }

// Compare orders processes arbitrarily, but alike everywhere.
func (p ProcessID) Compare(q ProcessID) int {
	return cmp.Or(p.Site.Compare(q.Site), cmp.Compare(p.Number, q.Number), cmp.Compare(p.Name, q.Name))
}

// ViewID numbers site views from 1. It only rises in the life of a cluster.
type ViewID uint64

// SiteView is an agreed set of operational sites. It is immutable.
type SiteView struct {
	ID    ViewID
	Sites []SiteID // oldest first
}

// Has reports whether the site is in the view.
func (v SiteView) Has(s SiteID) bool { return slices.Contains(v.Sites, s) }
