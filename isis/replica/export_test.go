package replica

import "github.com/isis-go/toolkit/isis/replica/internal/memdisk"

// OnDisk is Durable, on a disk that can lose power.
func OnDisk(d *memdisk.Disk) Option {
	return Option{func(s *settings) { s.durable, s.dir, s.lockDir = true, "memory", d.Lock }}
}

// IsClosed polls a channel.
var IsClosed = isClosed
