// Package backup is the format of a replica's backup: a header and a snapshot, in one checksummed stream.
//
//	stream: magic[8] version[4] checksum[4] chunk... trailer    the first 16 bytes are alike in every version
//	chunk:  length[4] payload checksum[4]                       the first holds the header, and the rest the snapshot
//
// The trailer is a chunk with no payload, and nothing follows it. Each checksum is the CRC-32C of all that came before
// it but the other checksums, so no chunk can be dropped, repeated, moved, or taken from another backup.
package backup

import (
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"time"

	"github.com/isis-go/toolkit/isis/replica/internal/journal"
	"github.com/isis-go/toolkit/isis/replica/internal/quorum"
)

const (
	magic     = "ISISBKUP"
	version   = 1
	frontSize = 16
	// maxChunk bounds what a reader holds in memory.
	maxChunk = 256 << 10
)

var (
	castagnoli = crc32.MakeTable(crc32.Castagnoli)
	le         = binary.LittleEndian
)

// Header describes the group as it was. The snapshot that follows is ready to begin a new history.
type Header struct {
	Origin quorum.Origin // of that history, and so the backup's ID
	Group  string
	Copy   string // that took the backup; empty in memory
	Taken  time.Time
	Index  uint64
	LastOp int64 // in Unix seconds; 0 if unknown
	Seats  quorum.Seats
	Term   quorum.Term
}

// ErrNoBackup is for a stream that does not begin as a backup does.
var ErrNoBackup error = damage("it does not begin as a backup does")

// damage matches journal.ErrDamaged, whose own text speaks of a directory.
type damage string

func (d damage) Error() string { return "replica: damaged backup: " + string(d) }
func (d damage) Unwrap() error { return journal.ErrDamaged }

func damaged(format string, args ...any) error { return damage(fmt.Sprintf(format, args...)) }
