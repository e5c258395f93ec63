package replica_test

import (
	"context"
	"errors"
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
