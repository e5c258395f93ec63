package replica_test

import (
	"errors"
	"slices"
	"testing"
	"time"

	"github.com/isis-go/toolkit/isis/isistest"
	"github.com/isis-go/toolkit/isis/replica"
	"github.com/isis-go/toolkit/isis/replica/internal/memdisk"
)

func restartTwo(t *testing.T, c *isistest.Cluster, disks []*memdisk.Disk) error {
	errs := make(chan error)
	for i := range 2 {
		go func() {
			_, err := tryOpen(within(t, 10*time.Minute), t, c.Site(i), replica.OnDisk(disks[i]), three)
			errs <- err
		}()
	}
	return errors.Join(<-errs, <-errs)
}

func TestHalfMendedCopyDoesNotBlockAMajority(t *testing.T) {
	for _, kind := range []string{"empty", "used", "restored"} {
		t.Run(kind, func(t *testing.T) {
			inCluster(t, func(t *testing.T, c *isistest.Cluster) {
				disks := quickDisks(3)
				if kind == "restored" {
					disks[2] = restoredDisk(t, backupOf(t, c, 0, 1))
				}
				r := openAll(t, c, disks, three)
				if kind == "used" {
					putAll(t, r[0], 1)
				}
				time.Sleep(time.Second)
				cutPower(disks[2:], r[2:])
				time.Sleep(time.Minute)
				disks[2].Edit("journal", func(b []byte) []byte { return b[:100] })
				// The power fails as the others admit the mended copy.
				for _, d := range disks[:2] {
					d.BeforeWrite(func() error {
						if slices.Contains(disks[2].Names(), "journal.damaged.1") {
							d.PowerCut()
						}
						return nil
					})
				}
				go func() { _, _ = tryOpen(within(t, 20*time.Minute), t, c.Site(2), replica.OnDisk(disks[2]), three) }()
				time.Sleep(time.Minute)
				cutPower(disks[:2], r[:2])
				disks[0].BeforeWrite(nil)
				disks[1].BeforeWrite(nil)
				if err := restartTwo(t, c, disks); err != nil {
					t.Errorf("two intact copies of three: %v", err)
				}
				time.Sleep(20 * time.Minute)
			})
		})
	}
}

func TestEarlierRestoreWithoutSeatsDoesNotBlockAMajority(t *testing.T) {
	inCluster(t, func(t *testing.T, c *isistest.Cluster) {
		backup := backupOf(t, c, 0, 1)
		trial := []*memdisk.Disk{restoredDisk(t, backup), quickDisks(4)[3]}
		r := openAll(t, c, trial)
		putAll(t, r[0], 7, 8, 9)
		cutPower(trial, r)

		disks := quickDisks(3)
		disks[0] = restoredDisk(t, backup)
		r = openAll(t, c, disks, three)
		putAll(t, r[0], 2)
		cutPower(disks, r)

		go func() { _, _ = tryOpen(within(t, 20*time.Minute), t, c.Site(2), replica.OnDisk(trial[0])) }()
		time.Sleep(time.Second)
		if err := restartTwo(t, c, disks); err != nil {
			t.Errorf("two intact copies of three: %v", err)
		}
		time.Sleep(20 * time.Minute)
	})
}
