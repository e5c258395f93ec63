package replica_test

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/isistest"
	"github.com/isis-go/toolkit/isis/replica"
	"github.com/isis-go/toolkit/isis/replica/internal/memdisk"
)

var three = replica.Copies(3)

func quickDisks(n int) (disks []*memdisk.Disk) {
	for i := range n {
		disks = append(disks, memdisk.New(uint64(i), 0))
	}
	return disks
}

func timeOf(f func()) time.Duration {
	start := time.Now()
	f()
	return time.Since(start)
}

// wantSeats names the sites of the holders, with a mark after each that is absent.
func wantSeats(t *testing.T, r *bookReplica, want string) {
	t.Helper()
	var sites []string
	for _, c := range r.Info().Copies {
		if c.Role == replica.RoleSeat && c.Present {
			sites = append(sites, c.Site)
		} else if c.Role == replica.RoleSeat {
			sites = append(sites, c.Site+"?")
		}
	}
	if slices.Sort(sites); strings.Join(sites, " ") != want {
		t.Fatalf("the seats are %q, want %q: %+v", sites, want, r.Info())
	}
}

func waitingFor(t *testing.T, err error) *replica.WaitingError {
	t.Helper()
	waiting, ok := errors.AsType[*replica.WaitingError](err)
	if !ok {
		t.Fatalf("got %v, want a wait", err)
	}
	return waiting
}

// keepWriting puts rising items until stop, which returns them, and the longest that one took.
func keepWriting(t *testing.T, r *bookReplica) (stop func() (items []int, worst time.Duration)) {
	var items []int
	var worst time.Duration
	var writer sync.WaitGroup
	ctx, cancel := context.WithCancel(t.Context())
	writer.Go(func() {
		for item := 1000; ctx.Err() == nil; item++ {
			worst = max(worst, timeOf(func() {
				if _, err := put.Do(t.Context(), r, item); err != nil {
					t.Error(err)
				}
			}))
			items = append(items, item)
			time.Sleep(5 * time.Millisecond)
		}
	})
	return func() ([]int, time.Duration) {
		cancel()
		writer.Wait()
		return items, worst
	}
}

func TestWritesAndReadsTakeTwoHopsAtEveryCopy(t *testing.T) {
	const hop = 20 * time.Millisecond
	synctest.Test(t, func(t *testing.T) {
		for i, r := range openAll(t, isistest.New(t, 3, isistest.Latency(hop)), quickDisks(3), three) {
			time.Sleep(time.Second)
			write := timeOf(func() { putAll(t, r, i) })
			time.Sleep(time.Second)
			if read := timeOf(func() { latest(t, r) }); max(write, read) > 2*hop+hop/10 || min(write, read) < 2*hop {
				t.Errorf("at replica %d a write took %v, and a read %v", i, write, read)
			}
		}
	})
}

func TestAnswersWaitForAMajorityOfDisksAndNoMore(t *testing.T) {
	inCluster(t, func(t *testing.T, c *isistest.Cluster) {
		disks := quickDisks(3)
		r := openAll(t, c, disks, three)
		slow := func() error { time.Sleep(time.Second); return nil }
		disks[0].BeforeWrite(slow)
		for i := range r {
			if took := timeOf(func() { putAll(t, r[i], i) }); took > 10*time.Millisecond {
				t.Errorf("with one slow disk, a write at replica %d took %v", i, took)
			}
		}
		disks[1].BeforeWrite(slow)
		pending := start(t, put, r[2], 3)
		time.Sleep(time.Second / 2)
		must(t, r[2].Read(t.Context(), func(b *book) {
			if len(b.Items) > 3 || replica.IsClosed(pending.Done()) {
				t.Errorf("with one disk of three, the items are %v", b.Items)
			}
		}))
		wantItems(t, r[2], 0, 1, 2, 3)
		disks[0].BeforeWrite(nil)
		disks[1].BeforeWrite(nil)
	})
}

func TestAnyMajorityResumes(t *testing.T) {
	for absent := range 3 {
		synctest.Test(t, func(t *testing.T) {
			c, disks := isistest.New(t, 3), quickDisks(3)
			r := openAll(t, c, disks, three)
			putAll(t, r[0], 1)
			cutPower(disks[:1], r[:1])
			putAll(t, r[1], 2)
			time.Sleep(time.Second)
			cutPower(disks[1:2], r[1:2])
			time.Sleep(time.Second)
			if _, status := r[2].Status(); waitingFor(t, status).Seats != 1 {
				t.Fatalf("the last copy has the status %v", status)
			}
			cutPower(disks[2:], r[2:])

			// In a new cluster, and without the option.
			c.Close()
			back := openAll(t, isistest.New(t, 2), slices.Delete(disks, absent, absent+1))
			wantItems(t, back[0], 1, 2)
			if info := back[1].Info(); info.Seats != 3 || info.Term < 2 || info.Role != replica.RoleSeat {
				t.Fatalf("got %+v", info)
			}
		})
	}
}

func TestCutOffCopyAnswersNothingAndDropsItsTail(t *testing.T) {
	for cut := range 3 { // one of them is the sequencer
		inCluster(t, func(t *testing.T, c *isistest.Cluster) {
			r := openAll(t, c, quickDisks(3), three)
			putAll(t, r[cut], 1)
			c.Partition(cut)
			lost := start(t, put, r[cut], 2)
			if r[cut].Read(within(t, time.Second), func(*book) {}, replica.Linearizable()) == nil {
				t.Fatal("a minority confirmed a read")
			}
			c.Settle()
			putAll(t, r[(cut+1)%3], 3)
			c.Heal()
			_, err := lost.Result()
			wantError(t, err, isis.ErrIndeterminate)
			wantItems(t, r[cut], 1, 3)
		})
	}
}

// Two seats of three are cut off from the cluster's majority, and answer until they notice. The third copy meanwhile
// journals more operations of its own, which were numbered again.
func TestAnswersOfACutOffMajorityOfSeatsLast(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, disks := isistest.New(t, 5, isistest.Latency(time.Millisecond)), quickDisks(3)
		r := openAll(t, c, disks, three)
		time.Sleep(time.Second)
		sequencer := int(r[0].Info().Copies[0].Site[0] - 'a')
		second, third := (sequencer+1)%3, (sequencer+2)%3
		c.Partition(sequencer, second)
		putAll(t, r[second], 1)
		for item := range 5 {
			start(t, put, r[third], 100+item)
		}
		c.Settle()
		cutPower(disks[sequencer:sequencer+1], r[sequencer:sequencer+1])
		c.Heal()
		wantItems(t, r[third], 1)
	})
}

func TestObserverMayBeAheadOfTheCopies(t *testing.T) {
	inCluster(t, func(t *testing.T, c *isistest.Cluster) {
		disks := quickDisks(2)
		r := []*bookReplica{open(t, c.Site(0), replica.OnDisk(disks[0]))}
		observer := open(t, c.Site(1), replica.OnDisk(disks[1]), replica.Observer())
		putAll(t, r[0], 1)
		disks[0].BeforeWrite(func() error { time.Sleep(time.Second); return nil })
		start(t, put, r[0], 2)
		time.Sleep(time.Second / 2)
		cutPower(disks[:1], r)
		disks[0].BeforeWrite(nil)
		open(t, c.Site(0), replica.OnDisk(disks[0]))
		wantItems(t, observer, 1)
	})
}

func TestObserverThatIsCutOffWithTheOnlyCopyConfirmsNoRead(t *testing.T) {
	inCluster(t, func(t *testing.T, c *isistest.Cluster) {
		open(t, c.Site(0), replica.OnDisk(quickDisks(1)[0])) // which could be moved, and resume without the observer
		observer := open(t, c.Site(0), replica.Observer())
		c.Partition(0)
		wantError(t, observer.Read(within(t, time.Second), func(*book) {}, replica.Linearizable()), context.DeadlineExceeded)
	})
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
		waitingFor(t, err)
		a := open(t, c.Site(0), replica.OnDisk(disks[0]), replica.Lost(lost...))
		putAll(t, b(), 2)
		wantSeats(t, open(t, c.Site(2), replica.OnDisk(disks[4]), three), "a b c")
		wantItems(t, a, 1, 2)
	})
}

func TestObserversSetNoPaceAndHoldNoSeat(t *testing.T) {
	for _, seated := range []bool{false, true} {
		synctest.Test(t, func(t *testing.T) {
			c, disks := isistest.New(t, 4, isistest.Latency(time.Millisecond)), quickDisks(4)
			onDisk := openSoon(t, c.Site(3), replica.OnDisk(disks[3]), replica.Observer())
			inMemory := openSoon(t, c.Site(3), replica.Observer())
			time.Sleep(time.Second)
			var opts []replica.Option
			if seated {
				opts = append(opts, three)
			}
			r := openAll(t, c, disks[:3], opts...)
			observers := []*bookReplica{onDisk(), inMemory()}
			disks[3].BeforeWrite(func() error { time.Sleep(time.Second); return nil })
			if took := timeOf(func() { putAll(t, r[0], 1); putAll(t, observers[0], 2) }); took > 50*time.Millisecond {
				t.Errorf("two writes took %v", took)
			}
			disks[3].BeforeWrite(nil)
			must(t, r[2].Close())
			time.Sleep(2 * time.Minute)
			cutPower(disks[:2], r[:2])
			putAll(t, openAll(t, c, disks[:2], opts...)[0], 3)
			for _, o := range observers {
				if wantItems(t, o, 1, 2, 3); o.Info().Role != replica.RoleObserver {
					t.Errorf("got %+v", o.Info())
				}
			}
		})
	}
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
			if err == nil || !strings.Contains(err.Error(), want) || errors.Is(err, errors.ErrUnsupported) != (want == "raise the level") {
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
