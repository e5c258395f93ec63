package codec

import (
	"sync"
	"time"
)

const (
	zoneFixed = ""
	zoneUTC   = "UTC"
	zoneLocal = "Local"
)

// zones makes equal times from arguments and from states equal under ==, and so as keys of maps, at every replica.
var zones struct {
	sync.Mutex
	known map[zoneName]*time.Location
}

type zoneName struct {
	name   string
	offset int
	fixed  bool
}

func internZone(name zoneName, create func() *time.Location) *time.Location {
	const maxZones, maxName = 4096, 256 // against hostile input
	zones.Lock()
	defer zones.Unlock()
	location, ok := zones.known[name]
	if ok {
		return location
	}
	if location = create(); len(name.name) <= maxName {
		if len(zones.known) == 0 || len(zones.known) == maxZones {
			zones.known = map[zoneName]*time.Location{}
		}
		zones.known[name] = location
	}
	return location
}

func fixedZone(abbreviation string, offset int) *time.Location {
	return internZone(zoneName{abbreviation, offset, true}, func() *time.Location {
		return time.FixedZone(abbreviation, offset)
	})
}

// loadZone returns nil if this machine has no such zone.
func loadZone(name string) *time.Location {
	switch name {
	case zoneFixed:
		return nil
	case zoneLocal:
		return time.Local
	}
	return internZone(zoneName{name: name}, func() *time.Location {
		location, _ := time.LoadLocation(name)
		return location
	})
}
