package transport

import (
	"encoding/binary"
	"fmt"
	"io"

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
	MinVersion, MaxVersion wire.Version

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
type Mismatch struct{ Cause string }

func (m *Mismatch) Error() string { return m.Cause }

func (h Hello) encode() []byte {
	b := wire.AppendUint(wire.AppendUint([]byte{0, 0}, h.MinVersion), h.MaxVersion)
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

// readHello reads no further than the versions of a site that shares none with us, since its hello may be laid out
// otherwise. It ignores trailing bytes, which leaves later versions room.
func readHello(from io.Reader, own Hello) (Hello, error) {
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
	h := Hello{MinVersion: wire.Version(r.Int(1<<16 - 1)), MaxVersion: wire.Version(r.Int(1<<16 - 1))}
	if !own.sharesVersion(h) {
		return h, r.Err()
	}
	h.Cluster, h.Founding = r.Name(), r.Uint()
	h.Site, h.Run = r.Site(), Run(r.Uint())
	h.Addr, h.Purpose = r.Name(), Purpose(r.Int(int(Stream)))
	if h.Site.Name == "" || h.Addr == "" {
		r.Fail("a hello without a name or an address")
	}
	return h, r.Err()
}

func (h Hello) sharesVersion(peer Hello) bool {
	return max(h.MinVersion, peer.MinVersion) <= min(h.MaxVersion, peer.MaxVersion)
}

func (h Hello) admit(peer Hello) error {
	switch {
	case !h.sharesVersion(peer):
		return &Mismatch{fmt.Sprintf("the wire versions differ: it speaks %d to %d, and this site %d to %d; upgrade the older",
			peer.MinVersion, peer.MaxVersion, h.MinVersion, h.MaxVersion)}
	case peer.Cluster != h.Cluster:
		return &Mismatch{fmt.Sprintf("the cluster names differ: site %q is of cluster %q, and this site of %q",
			peer.Site.Name, peer.Cluster, h.Cluster)}
	}
	return nil
}
