package transport

import (
	"encoding/binary"
	"fmt"
	"io"
	"math"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/wire"
)

// Run tells apart the starts of sites. Unlike an incarnation, it lasts through exclusions.
type Run uint64

// Purpose is what the dialler wants a connection for.
type Purpose uint8

// The purposes.
const (
	Link   Purpose = iota // frames, for as long as possible
	Stream                // one exchange of gossip
)

// Hello is what each end says of itself.
type Hello struct {
	Lowest, Highest ids.Level // its cluster's, and the highest that it speaks

	Cluster  string
	Founding uint64 // zero until the site has been in a cluster. The views layer judges it, since forcing changes it
	Site     ids.SiteID
	Run      Run
	Addr     string // advertised
	Purpose  Purpose
}

// The limits of a hello.
const (
	MaxAddr  = ids.MaxName
	maxHello = 2 << 10
)

// Mismatch is why two sites will not talk. Both ends come to the same one, each in its own words.
type Mismatch struct {
	Cause    string
	Older    *Hello // the other site's, if it is of this cluster and does not speak its level
	Outdated bool   // the other site is of this cluster, whose level is above any that this site speaks
}

func (m *Mismatch) Error() string { return m.Cause }

func (h Hello) encode() []byte {
	b := wire.AppendUint(wire.AppendUint([]byte{0, 0}, h.Lowest), h.Highest)
	b = wire.AppendUint(wire.AppendString(b, h.Cluster), h.Founding)
	b = wire.AppendUint(wire.AppendSite(b, h.Site), h.Run)
	b = wire.AppendUint(wire.AppendString(b, h.Addr), h.Purpose)
	binary.BigEndian.PutUint16(b, uint16(len(b)-2))
	return b
}

// padded is larger than an Ethernet packet. A site that was excluded for losing large packets thus stays out until its
// path is mended, where it would otherwise be let in, and hold everybody up, again and again.
func (h Hello) padded() []byte {
	b := make([]byte, 2+maxHello)
	copy(b, h.encode())
	binary.BigEndian.PutUint16(b, maxHello)
	return b
}

// readHello ignores trailing bytes, which is where later levels may add to a hello.
func readHello(from io.Reader) (Hello, error) {
	var length [2]byte
	if _, err := io.ReadFull(from, length[:]); err != nil {
		return Hello{}, err
	}
	size := binary.BigEndian.Uint16(length[:])
	if size > maxHello {
		return Hello{}, fmt.Errorf("%w: a hello of %d bytes", wire.ErrMalformed, size)
	}
	b := make([]byte, size)
	if _, err := io.ReadFull(from, b); err != nil {
		return Hello{}, err
	}
	r := wire.NewReader(b)
	h := Hello{Lowest: ids.Level(r.Int(math.MaxUint8)), Highest: ids.Level(r.Int(math.MaxUint8))}
	h.Cluster, h.Founding = r.Name(), r.Uint()
	h.Site, h.Run = r.Site(), Run(r.Uint())
	h.Addr, h.Purpose = r.Name(), Purpose(r.Int(int(Stream)))
	if h.Site.Name == "" || h.Addr == "" {
		r.Fail("a hello without a name or an address")
	}
	return h, r.Err()
}

func (h Hello) admit(peer Hello) error {
	switch {
	case peer.Cluster != h.Cluster:
		return &Mismatch{Cause: fmt.Sprintf("the cluster names differ: site %q is of cluster %q, and this site of %q",
			peer.Site.Name, peer.Cluster, h.Cluster)}
	case peer.Highest < h.Lowest:
		return &Mismatch{Older: &peer, Cause: fmt.Sprintf(
			"the cluster is at level %d, and site %q speaks only level %d; upgrade it",
			h.Lowest, peer.Site.Name, peer.Highest)}
	case h.Highest < peer.Lowest:
		return &Mismatch{Outdated: true, Cause: fmt.Sprintf(
			"the cluster of site %q is at level %d, and this site speaks only level %d; upgrade it",
			peer.Site.Name, peer.Lowest, h.Highest)}
	}
	return nil
}
