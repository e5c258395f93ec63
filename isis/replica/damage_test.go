package replica_test

import (
	"bytes"
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/isis-go/toolkit/isis/isistest"
	"github.com/isis-go/toolkit/isis/replica"
	"github.com/isis-go/toolkit/isis/replica/internal/memdisk"
)

func upTo(from, to int) (items []int) {
	for item := from; item < to; item++ {
		items = append(items, item)
	}
	return items
}

// eitherWay runs a test without and with seats.
func eitherWay(t *testing.T, test func(t *testing.T, c *isistest.Cluster, opts ...replica.Option)) {
	t.Run("all", func(t *testing.T) { inCluster(t, func(t *testing.T, c *isistest.Cluster) { test(t, c) }) })
	t.Run("majority", func(t *testing.T) { inCluster(t, func(t *testing.T, c *isistest.Cluster) { test(t, c, three) }) })
}

// outgrow has a serve alone before b and c join, and then cuts the power. It returns a's journal from before they came.
func outgrow(t *testing.T, c *isistest.Cluster, disks []*memdisk.Disk, opts ...replica.Option) (early []byte) {
	r := []*bookReplica{open(t, c.Site(0), replica.OnDisk(disks[0]))}
	putAll(t, r[0], upTo(0, 51)...)
	must(t, r[0].Close())
	r[0] = open(t, c.Site(0), append(opts, replica.OnDisk(disks[0]))...)
	early = disks[0].Bytes("journal")
	for i := 1; i < 3; i++ {
		r = append(r, open(t, c.Site(i), append(opts, replica.OnDisk(disks[i]))...))
	}
	putAll(t, r[0], upTo(51, 200)...)
	time.Sleep(time.Second)
	cutPower(disks, r)
	return early
}

func TestCopyThatForgotHasNoSayAndMendsItself(t *testing.T) {
	used := func(b []byte) int { return len(bytes.TrimRight(b, "\x00")) }
	for name, damage := range map[string]func(now, early []byte) []byte{
		"cut":     func(now, early []byte) []byte { return now[:used(early)] },
		"flipped": func(now, early []byte) []byte { now[used(early)+40] ^= 1; return now },
		"stale":   func(_, early []byte) []byte { return early },
		"missing": func(_, _ []byte) []byte { return nil },
	} {
		t.Run(name, func(t *testing.T) {
			eitherWay(t, func(t *testing.T, c *isistest.Cluster, opts ...replica.Option) {
				disks := quickDisks(3)
				early := outgrow(t, c, disks, opts...)
				disks[0].Edit("journal", func(now []byte) []byte { return damage(now, early) })
				damaged := disks[0].Bytes("journal")
				_, err := tryOpen(t.Context(), t, c.Site(0), append(opts, replica.OnDisk(disks[0]))...)
				if wantError(t, err, replica.ErrDamaged); !strings.Contains(err.Error(), "other replicas first") {
					t.Error(err)
				}
				for _, r := range openAll(t, c, disks, opts...) {
					wantItems(t, r, upTo(0, 200)...)
				}
				if !bytes.Equal(disks[0].Bytes("journal.damaged.1"), damaged) {
					t.Errorf("the damaged journal is not among %v", disks[0].Names())
				}
			})
		})
	}
}

func TestDamagedCopyThatWentOnAloneIsWaitedFor(t *testing.T) {
	inCluster(t, func(t *testing.T, c *isistest.Cluster) {
		disks := quickDisks(2)
		r := openAll(t, c, disks)
		cutPower(disks[1:], r[1:])
		putAll(t, r[0], 1)
		cutPower(disks[:1], r[:1])
		disks[0].Edit("journal", func(b []byte) []byte { return b[:100] })
		go func() { _, _ = tryOpen(within(t, 2*time.Minute), t, c.Site(0), replica.OnDisk(disks[0])) }()
		waitsFor(t, c.Site(1), disks[1], "a")
		time.Sleep(2 * time.Minute)
	})
}

func TestEmptyHistoryYields(t *testing.T) {
	eitherWay(t, func(t *testing.T, c *isistest.Cluster, opts ...replica.Option) {
		disks := quickDisks(4)
		outgrow(t, c, disks[:3], opts...)
		emptied := open(t, c.Site(0), replica.OnDisk(disks[3]))
		b := openSoon(t, c.Site(1), append(opts, replica.OnDisk(disks[1]))...)
		if opts == nil { // the copy that was emptied may have gone on alone
			opts = append(opts, replica.Lost(waitsFor(t, c.Site(2), disks[2], "a")...))
		}
		open(t, c.Site(2), append(opts, replica.OnDisk(disks[2]))...)
		wantItems(t, b(), upTo(0, 200)...)
		wantItems(t, emptied, upTo(0, 200)...)
	})
}

func TestJoinerThatHasSeenTheGroupNeverFoundsIt(t *testing.T) {
	inCluster(t, func(t *testing.T, c *isistest.Cluster) {
		disks := quickDisks(2)
		a := open(t, c.Site(0), replica.OnDisk(disks[0]))
		putAll(t, a, 1)
		disks[0].BeforeWrite(func() error { disks[0].PowerCut(); return nil })
		waitsFor(t, c.Site(1), disks[1], "a")
		waitsFor(t, c.Site(1), disks[1], "a") // after a restart too
		disks[0].BeforeWrite(nil)
		wantItems(t, openAll(t, c, disks)[1], 1)
	})
}

func TestTwinIsRefusedAndCannotStandIn(t *testing.T) {
	eitherWay(t, func(t *testing.T, c *isistest.Cluster, opts ...replica.Option) {
		disks := quickDisks(4)
		outgrow(t, c, disks[:3], opts...)
		for _, name := range disks[0].Names() {
			disks[3].Edit(name, func([]byte) []byte { return disks[0].Bytes(name) })
		}
		lost := replica.Lost(waitsFor(t, c.Site(0), disks[0], "b", "c")...)
		a := open(t, c.Site(0), replica.OnDisk(disks[0]), lost)
		putAll(t, a, 200)
		for range 2 {
			_, err := tryOpen(t.Context(), t, c.Site(1), replica.OnDisk(disks[3]), lost)
			if wantError(t, err, replica.ErrLocked); !strings.Contains(err.Error(), "Restore") {
				t.Error(err)
			}
			must(t, a.Close())
		}
		wantItems(t, open(t, c.Site(1), replica.OnDisk(disks[3]), lost, replica.Lost(a.Info().ID)), upTo(0, 200)...)
	})
}

func TestAnotherCopysFileBansNobody(t *testing.T) {
	for _, file := range []string{"journal", "mark"} {
		inCluster(t, func(t *testing.T, c *isistest.Cluster) {
			disks := quickDisks(3)
			outgrow(t, c, disks, three)
			disks[0].Edit(file, func([]byte) []byte { return disks[2].Bytes(file) })
			mended := openSoon(t, c.Site(0), replica.OnDisk(disks[0]))
			time.Sleep(time.Second)
			openAll(t, c, disks[1:])
			wantItems(t, mended(), upTo(0, 200)...)
		})
	}
}

func TestJournalWithoutItsMarkOpensOnTheOperatorsWord(t *testing.T) {
	inCluster(t, func(t *testing.T, c *isistest.Cluster) {
		disk := quickDisks(1)[0]
		r := open(t, c.Site(0), replica.OnDisk(disk), replica.Copies(1))
		putAll(t, r, 1)
		must(t, r.Close())
		disk.Edit("mark", func([]byte) []byte { return nil })
		_, err := tryOpen(t.Context(), t, c.Site(0), replica.OnDisk(disk))
		wantError(t, err, replica.ErrDamaged)
		wantItems(t, open(t, c.Site(0), replica.OnDisk(disk), replica.Lost(r.Info().ID)), 1)
	})
}

func TestLostThatIsLeftInDoesNotCountAgain(t *testing.T) {
	eitherWay(t, func(t *testing.T, c *isistest.Cluster, opts ...replica.Option) {
		disks := quickDisks(3)
		outgrow(t, c, disks, opts...)
		lost := replica.Lost(waitsFor(t, c.Site(0), disks[0], "b", "c")...)
		r := []*bookReplica{open(t, c.Site(0), replica.OnDisk(disks[0]), lost)}
		for i := 1; i < 3; i++ {
			r = append(r, open(t, c.Site(i), replica.OnDisk(disks[i])))
		}
		time.Sleep(time.Second)
		cutPower(disks, r)
		_, err := tryOpen(within(t, time.Minute), t, c.Site(0), replica.OnDisk(disks[0]), lost)
		_ = waitingFor(t, err)
		waitsFor(t, c.Site(0), disks[0], "b", "c")
		wantItems(t, open(t, c.Site(0), replica.OnDisk(disks[0]), lost), upTo(0, 200)...)
	})
}

func TestCopyKeepsWhatARestoredDirectoryMadeTheGroupForget(t *testing.T) {
	inCluster(t, func(t *testing.T, c *isistest.Cluster) {
		disks := quickDisks(4)
		r := openAll(t, c, disks[:3], three)
		putAll(t, r[0], 1)
		must(t, r[2].Close())
		time.Sleep(time.Second)
		for _, name := range disks[1].Names() {
			disks[3].Edit(name, func([]byte) []byte { return disks[1].Bytes(name) })
		}
		putAll(t, r[0], 2, 3)
		must(t, errors.Join(r[0].Close(), r[1].Close()))
		openAll(t, c, disks[2:])
		_, err := tryOpen(t.Context(), t, c.Site(2), replica.OnDisk(disks[0]))
		wantError(t, err, replica.ErrDiverged)
	})
}

func TestFailedSyncIsNotTrusted(t *testing.T) {
	inCluster(t, func(t *testing.T, c *isistest.Cluster) {
		disks := quickDisks(1)
		r := open(t, c.Site(0), replica.OnDisk(disks[0]))
		disks[0].FailSync()
		_, err := put.Do(t.Context(), r, 1)
		if err == nil || !errors.Is(r.Close(), memdisk.ErrSync) {
			t.Fatalf("a failed sync gave %v", err)
		}
		r = open(t, c.Site(0), replica.OnDisk(disks[0]))
		putAll(t, r, 2)
		items := latest(t, r).Items
		cutPower(disks, []*bookReplica{r})
		if wantItems(t, open(t, c.Site(0), replica.OnDisk(disks[0])), items...); !slices.Contains(items, 2) {
			t.Fatal(items)
		}
	})
}

func TestBadLastWriteIsKeptUntilAMajorityLacksIt(t *testing.T) {
	inCluster(t, func(t *testing.T, c *isistest.Cluster) {
		disks := quickDisks(3)
		r := openAll(t, c, disks, three)
		time.Sleep(time.Second)
		mark := disks[0].Bytes("mark") // whose last part is never synced
		disks[1].BeforeWrite(func() error { time.Sleep(time.Second); return nil })
		putAll(t, r[0], 1) // which only a and c have
		cutPower(disks, r)
		disks[1].BeforeWrite(nil)
		disks[0].Edit("mark", func([]byte) []byte { return mark })
		disks[0].Edit("journal", func(b []byte) []byte { b[len(bytes.TrimRight(b, "\x00"))-1] ^= 2; return b })

		a := openSoon(t, c.Site(0), replica.OnDisk(disks[0]))
		waitsFor(t, c.Site(1), disks[1], "c")
		b := openSoon(t, c.Site(1), replica.OnDisk(disks[1]))
		open(t, c.Site(2), replica.OnDisk(disks[2]))
		wantItems(t, a(), 1)
		wantItems(t, b(), 1)
	})
}

func TestJournalFromBeforeASnapshotIsDamaged(t *testing.T) {
	inCluster(t, func(t *testing.T, c *isistest.Cluster) {
		disks := quickDisks(1)
		r := []*bookReplica{open(t, c.Site(0), replica.OnDisk(disks[0]))}
		putAll(t, r[0], 1)
		early := disks[0].Bytes("journal")
		_, err := setBlob.Do(t.Context(), r[0], make([]byte, 2<<20))
		must(t, err)
		time.Sleep(time.Second)
		cutPower(disks, r)
		disks[0].Edit("journal", func([]byte) []byte { return early })
		_, err = tryOpen(t.Context(), t, c.Site(0), replica.OnDisk(disks[0]))
		wantError(t, err, replica.ErrDamaged)
	})
}

func TestDamagedCopyDoesNotMendFromAnotherHistory(t *testing.T) {
	for _, used := range []bool{false, true} {
		eitherWay(t, func(t *testing.T, c *isistest.Cluster, opts ...replica.Option) {
			disks := quickDisks(4)
			r := openAll(t, c, disks[:3], opts...)
			putAll(t, r[0], 1, 2, 3)
			time.Sleep(time.Second)
			cutPower(disks[:3], r)
			disks[0].Edit("journal", func(b []byte) []byte { return b[:100] })
			if fresh := open(t, c.Site(1), replica.OnDisk(disks[3])); used {
				putAll(t, fresh, 4)
			}
			_, err := tryOpen(within(t, time.Minute), t, c.Site(0), append(opts, replica.OnDisk(disks[0]))...)
			if used {
				wantError(t, err, replica.ErrDiverged)
			} else {
				_ = waitingFor(t, err)
			}
		})
	}
}

func TestDonorWhoseFilesRotMendsThem(t *testing.T) {
	for name, place := range map[string]func(b []byte) int{
		"snapshot": func(b []byte) int { return bytes.Index(b, []byte("Durable")) - 1 },
		"log":      func(b []byte) int { return len(bytes.TrimRight(b, "\x00")) - 200 },
	} {
		t.Run(name, func(t *testing.T) {
			inCluster(t, func(t *testing.T, c *isistest.Cluster) {
				disks := newDisks(2, 1)
				a := open(t, c.Site(0), replica.OnDisk(disks[0]))
				_, err := setBlob.Do(t.Context(), a, make([]byte, 8<<20))
				must(t, err)
				time.Sleep(time.Second)
				putAll(t, a, upTo(0, 50)...)
				disks[0].Edit("journal", func(b []byte) []byte { b[place(b)] ^= 0x40; return b })
				stop := keepWriting(t, a)
				b := open(t, c.Site(1), replica.OnDisk(disks[1]))
				items, _ := stop()
				must(t, errors.Join(b.Close(), a.Close()))
				wantItems(t, open(t, c.Site(0), replica.OnDisk(disks[0])), append(upTo(0, 50), items...)...)
			})
		})
	}
}

func TestLeaderWhoseFilesRottedLetsTheGroupRestart(t *testing.T) {
	for name, back := range map[string]int{"snapshot": 4 << 20, "log": 200} {
		t.Run(name, func(t *testing.T) {
			inCluster(t, func(t *testing.T, c *isistest.Cluster) {
				disks := newDisks(4, 1)
				r := openAll(t, c, disks, three)
				cutPower(disks[2:3], r[2:3]) // so that it needs the snapshot
				_, err := setBlob.Do(t.Context(), r[0], make([]byte, 8<<20))
				must(t, err)
				time.Sleep(2 * time.Minute)
				putAll(t, r[0], upTo(0, 50)...)
				time.Sleep(time.Second)
				must(t, r[1].Close())
				disks[0].Edit("journal", func(b []byte) []byte { b[len(bytes.TrimRight(b, "\x00"))-back] ^= 0x40; return b })
				stale := openSoon(t, c.Site(2), replica.OnDisk(disks[2]))
				if time.Sleep(time.Minute); name == "log" {
					open(t, c.Site(1), replica.OnDisk(disks[1]))
				}
				wantItems(t, stale(), upTo(0, 50)...)
				wantItems(t, r[0], upTo(0, 50)...)
			})
		})
	}
}
