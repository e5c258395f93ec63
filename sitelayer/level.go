package sitelayer

import (
	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/wire"
)

// A site tells its levels in the first segment of each link, so the peer knows them before any message, through relays
// too. That segment is a filler: a site of level 1 ignores what fillers hold, and its own hold only zeros.

// introduce sends the first segment of a link. Later levels may add bytes at its end.
func (l *Layer) introduce(k *link) {
	payload := []byte{byte(l.Levels.Speaks), byte(l.Levels.Founds)}
	k.out.launch(outgoing{message: message{[][]byte{payload}, len(payload)}, lane: filler}, l.clock.now)
	l.sendSegment(k, 0, false)
}

// readIntroduction takes the first segment of a link, whatever its lane.
func readIntroduction(s segment) ids.Levels {
	if s.lane != filler {
		return ids.Levels{}.Filled()
	}
	r := wire.NewReader(s.payload)
	return ids.Levels{Speaks: ids.Level(r.Byte()), Founds: ids.Level(r.Byte())}.Filled()
}

// LevelsOf returns what a site has said of its levels. It is zero until the link has brought a segment.
func (l *Layer) LevelsOf(peer ids.SiteID) ids.Levels {
	if k := l.links[peer]; k != nil {
		return k.levels
	}
	return ids.Levels{}
}
