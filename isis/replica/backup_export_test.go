package replica

import (
	"errors"
	"io"

	"github.com/isis-go/toolkit/isis/replica/internal/journal"
	"github.com/isis-go/toolkit/isis/replica/internal/memdisk"
)

// RestoreOnDisk is Restore, on a disk that can lose power.
func RestoreOnDisk(d *memdisk.Disk, backup io.Reader) error {
	return restoreInto(func(fill func(journal.Dir) error) error {
		dir, err := d.Lock("")
		if err != nil {
			return err
		}
		return errors.Join(fill(dir), dir.Close())
	}, backup)
}
