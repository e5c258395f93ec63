package replica_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/isistest"
	"github.com/isis-go/toolkit/isis/replica"
)

func TestFoundingNeedsEveryCopy(t *testing.T) {
	inCluster(t, func(t *testing.T, c *isistest.Cluster) {
		disks := quickDisks(3)
		first := openSoon(t, c.Site(0), replica.OnDisk(disks[0]), three)
		_, err := tryOpen(within(t, time.Minute), t, c.Site(1), replica.OnDisk(disks[1]), three)
		if waitingFor(t, err).Founders != 1 {
			t.Fatal(err)
		}
		second := openSoon(t, c.Site(1), replica.OnDisk(disks[1]), three)
		wantSeats(t, open(t, c.Site(2), replica.OnDisk(disks[2]), three), "a b c")
		putAll(t, first(), 1)
		wantItems(t, second(), 1)
	})
}

func TestSeatsAreTakenOver(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, disks := isistest.New(t, 4, isistest.Latency(time.Millisecond)), quickDisks(5)
		r := openAll(t, c, disks[:3], three)
		putAll(t, r[0], 1)

		// A wiped copy has its site's seat as it opens, so the group can lose another at once.
		cutPower(disks[2:3], r[2:3])
		wiped := open(t, c.Site(2), replica.OnDisk(disks[3]), three)
		cutPower(disks[:1], r[:1])
		putAll(t, wiped, 2)

		elsewhere := open(t, c.Site(3), replica.OnDisk(disks[4]), three)
		time.Sleep(50 * time.Second)
		wantSeats(t, wiped, "a? b c")
		time.Sleep(15 * time.Second)
		wantSeats(t, wiped, "b c d")
		wantItems(t, elsewhere, 1, 2)
		if role := open(t, c.Site(0), replica.OnDisk(disks[0]), three).Info().Role; role != replica.RoleSpare {
			t.Fatalf("the copy that was replaced is a %s", role)
		}
	})
}

func TestSetCopiesGrowsAndShrinksUnderLoad(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, disks := isistest.New(t, 5, isistest.Latency(time.Millisecond)), newDisks(5, 1)
		r := openAll(t, c, disks[:3], three)
		stop := keepWriting(t, r[0])
		if err := r[0].SetCopies(t.Context(), 5); err == nil || !strings.Contains(err.Error(), "first open 2 more") {
			t.Fatalf("growing with no copies to spare gave %v", err)
		}
		for i := 3; i < 5; i++ {
			r = append(r, open(t, c.Site(i), replica.OnDisk(disks[i]), three))
		}
		must(t, r[4].SetCopies(t.Context(), 5))
		cutPower(disks[1:3], r[1:3])
		latest(t, r[0])
		time.Sleep(time.Second)
		wantSeats(t, r[0], "a b? c? d e")
		must(t, r[0].SetCopies(t.Context(), 3))
		wantSeats(t, r[0], "a d e")
		items, _ := stop()
		cutPower(disks[:1], r[:1])
		wantItems(t, r[3], items...)
	})
}

func TestLostGivesTheSeatsAnew(t *testing.T) {
	inCluster(t, func(t *testing.T, c *isistest.Cluster) {
		disks := quickDisks(5)
		r := openAll(t, c, disks, three)
		putAll(t, r[0], 1)
		time.Sleep(time.Second)
		cutPower(disks[:3], r)

		// Two empty disks are no majority.
		b := openSoon(t, c.Site(1), replica.OnDisk(disks[3]), three)
		lost := waitsFor(t, c.Site(0), disks[0], "b", "c")
		_, err := tryOpen(within(t, time.Minute), t, c.Site(0), replica.OnDisk(disks[0]), replica.Lost(lost[0]))
		_ = waitingFor(t, err)
		a := open(t, c.Site(0), replica.OnDisk(disks[0]), replica.Lost(lost...))
		putAll(t, b(), 2)
		wantSeats(t, open(t, c.Site(2), replica.OnDisk(disks[4]), three), "a b c")
		wantItems(t, a, 1, 2)
	})
}

func TestRunningGroupAdoptsCopies(t *testing.T) {
	for _, level := range []isis.Level{1, 2} {
		t.Run(fmt.Sprint("level", level), func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				c := isistest.New(t, 3, isistest.Latency(time.Millisecond),
					isistest.Configure(func(_ int, cfg *isis.Config) { cfg.Level = level }))
				disks := newDisks(3, 1)
				r := openAll(t, c, disks)
				putAll(t, r[0], 1)
				var stop func() ([]int, time.Duration)
				for i := range r {
					must(t, r[i].Close())
					if r[0].Info().Seats != 0 {
						t.Fatal("the group has seats before all have asked")
					}
					if r[i] = open(t, c.Site(i), replica.OnDisk(disks[i]), three); i == 0 {
						stop = keepWriting(t, r[0])
					}
				}
				if time.Sleep(2 * time.Second); level == 1 {
					wantSeats(t, r[0], "")
					must(t, c.Site(0).RaiseLevel(t.Context()))
					time.Sleep(2 * time.Second)
				}
				wantSeats(t, r[0], "a b c")
				items, worst := stop()
				if wantItems(t, r[2], append([]int{1}, items...)...); worst > 200*time.Millisecond {
					t.Errorf("a write took %v", worst)
				}
			})
		})
	}
}

func TestCrashDuringAdoptionLeavesAJournalThatCompacts(t *testing.T) {
	for steps := range 12 {
		inCluster(t, func(t *testing.T, c *isistest.Cluster) {
			disk := quickDisks(1)[0]
			r := open(t, c.Site(0), replica.OnDisk(disk))
			putAll(t, r, 1)
			must(t, r.Close())
			disk.BeforeWrite(func() error {
				if tentative := disk.Bytes("journal")[8] == 2; tentative {
					if steps--; steps == -1 {
						disk.Crash()
					}
				}
				return nil
			})
			if r, err := tryOpen(t.Context(), t, c.Site(0), replica.OnDisk(disk), replica.Copies(1)); err == nil {
				time.Sleep(time.Second)
				_ = r.Close()
			}
			disk.BeforeWrite(nil)
			r = open(t, c.Site(0), replica.OnDisk(disk))
			_, err := setBlob.Do(t.Context(), r, make([]byte, 2<<20))
			must(t, err)
			time.Sleep(10 * time.Second)
			if wantItems(t, r, 1); r.Info().SnapshotBytes < 2<<20 {
				t.Fatalf("got %+v", r.Info())
			}
		})
	}
}

func TestImpossibleSeatsAreExplained(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		site := isistest.New(t, 1, isistest.Configure(func(_ int, cfg *isis.Config) { cfg.Level = 1 })).Site(0)
		disk := replica.OnDisk(quickDisks(1)[0])
		for want, opts := range map[string][]replica.Option{
			"needs Durable":       {three},
			"from 1 to 64, not 0": {disk, replica.Copies(0)},
			"give Lost to":        {disk, replica.Observer(), replica.Lost("x")},
			"raise the level":     {disk, three},
		} {
			_, err := tryOpen(t.Context(), t, site, opts...)
			unsupported := errors.Is(err, errors.ErrUnsupported)
			if err == nil || !strings.Contains(err.Error(), want) || unsupported != (want == "raise the level") {
				t.Errorf("got %v, want %q", err, want)
			}
		}
		r := open(t, site, disk)
		for n, want := range map[int]string{1: "no seats yet", -1: "not -1"} {
			if err := r.SetCopies(t.Context(), n); err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("got %v, want %q", err, want)
			}
		}
	})
}
