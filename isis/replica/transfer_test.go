package replica_test

import (
	"sync/atomic"
	"testing"
	"time"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/isistest"
	"github.com/isis-go/toolkit/isis/replica"
)

func TestReturningCopyFetchesWhatItMissed(t *testing.T) {
	eitherWay(t, func(t *testing.T, c *isistest.Cluster, opts ...replica.Option) {
		disks := quickDisks(3)
		r := openAll(t, c, disks, opts...)
		_, err := setBlob.Do(t.Context(), r[0], make([]byte, 3<<20))
		must(t, err)
		start(t, take, r[0], 7) // which makes one entry count as two operations
		putAll(t, r[0], 1)
		time.Sleep(10 * time.Second)
		for i := range 2 {
			cutPower(disks[2:], r[2:])
			putAll(t, r[0], 2+i)
			r[2] = open(t, c.Site(2), replica.OnDisk(disks[2]))
			if wantItems(t, r[2], upTo(1, 3+i)...); r[2].Info().FetchedBytes > 2000 {
				t.Fatalf("it fetched %d bytes", r[2].Info().FetchedBytes)
			}
		}

		// The log no longer reaches back.
		must(t, r[2].Close())
		_, err = setBlob.Do(t.Context(), r[0], make([]byte, 7<<20))
		must(t, err)
		time.Sleep(time.Minute)
		r[2] = open(t, c.Site(2), replica.OnDisk(disks[2]))
		if got := latest(t, r[2]); len(got.Blob) != 7<<20 || len(got.Takers) != 1 {
			t.Fatalf("it has %d bytes, and the takers %v", len(got.Blob), got.Takers)
		}
	})
}

// slowState takes far longer than StallAfter to encode and to decode.
type slowState struct{ count int }

const slowness = 30 * time.Second

var encodings atomic.Int32

func (s *slowState) MarshalBinary() ([]byte, error) {
	encodings.Add(1)
	if s.count > 0 {
		time.Sleep(slowness)
	}
	return make([]byte, s.count), nil
}

func (s *slowState) UnmarshalBinary(b []byte) error {
	if s.count = len(b); s.count > 0 {
		time.Sleep(slowness)
	}
	return nil
}

func TestSlowEncodingStopsNobodyElse(t *testing.T) {
	for name, c := range map[string]struct{ durable, seated, clone bool }{
		"in memory": {}, "in memory, cloned": {clone: true},
		"durable": {durable: true}, "seated": {durable: true, seated: true}, "seated, cloned": {true, true, true},
	} {
		t.Run(name, func(t *testing.T) {
			inCluster(t, func(t *testing.T, cluster *isistest.Cluster) {
				var typ replica.Type[slowState]
				if c.clone {
					typ.Clone = func(s *slowState) *slowState { clone := *s; return &clone }
				}
				add := replica.Define(&typ, "add", func(s *slowState, _ replica.Call, _ []byte) (int, error) {
					s.count++
					return s.count, nil
				})
				disks, opened := quickDisks(3), make(chan *replica.Replica[slowState])
				openAt := func(i int) {
					var opts []replica.Option
					if c.durable {
						opts = append(opts, replica.OnDisk(disks[i]))
					}
					if c.seated {
						opts = append(opts, replica.Copies(2))
					}
					r, err := replica.Open(t.Context(), isis.On(cluster.Site(i)), "slow", &typ, opts...)
					if err != nil {
						t.Error(err)
					} else {
						t.Cleanup(func() { _ = r.Close(); time.Sleep(slowness) })
					}
					opened <- r
				}
				go openAt(0)
				time.Sleep(time.Second)
				go openAt(1)
				r := []*replica.Replica[slowState]{<-opened, <-opened}
				if r[0].Process().ID().Site() != "a" {
					r[0], r[1] = r[1], r[0]
				}
				first := []*isis.Process{r[0].Process(), r[1].Process()}
				_, err := add.Do(t.Context(), r[0], nil)
				must(t, err)

				// One replica encodes: for a joiner in memory, and otherwise because its log has grown.
				encodings.Store(0)
				if time.Sleep(10 * time.Second); !c.durable {
					go openAt(2)
				}
				for time.Sleep(time.Second); encodings.Load() == 0; time.Sleep(100 * time.Millisecond) {
					_, err = add.Start(t.Context(), r[1], make([]byte, 50<<10))
					must(t, err)
				}
				quick := 0
				for _, r := range r {
					pending, err := add.Start(t.Context(), r, nil)
					must(t, err)
					if time.Sleep(100 * time.Millisecond); replica.IsClosed(pending.Done()) {
						quick++
					}
				}
				if want := map[bool]int{false: 1, true: 2}[c.clone]; quick != want || encodings.Load() != 1 {
					t.Errorf("%d replicas answer at once, want %d; %d are encoding", quick, want, encodings.Load())
				}

				if c.durable {
					time.Sleep(slowness)
					go openAt(2)
				}
				var counts [3]int
				for i, r := range append(r, <-opened) {
					must(t, r.Read(t.Context(), func(s *slowState) { counts[i] = s.count }, replica.Linearizable()))
				}
				if first[0].Err() != nil || first[1].Err() != nil || counts != [3]int{counts[0], counts[0], counts[0]} {
					t.Errorf("the members ended with %v and %v, and the counts are %v", first[0].Err(), first[1].Err(), counts)
				}
			})
		})
	}
}

func TestJoinerInMemoryWaitsForItsDonorsToReturn(t *testing.T) {
	inCluster(t, func(t *testing.T, c *isistest.Cluster) {
		a := open(t, c.Site(0))
		putAll(t, a, 1)
		_, err := setBlob.Do(t.Context(), a, make([]byte, 12<<20))
		must(t, err)
		admitted := a.Changed()
		b := openSoon(t, c.Site(1))
		<-admitted
		c.Partition(0)
		c.Settle()
		c.Heal()
		wantItems(t, b(), 1)
	})
}

func TestOperationThatHangsBesideTheHandlerEndsTheProcess(t *testing.T) {
	inCluster(t, func(t *testing.T, c *isistest.Cluster) {
		var typ replica.Type[int]
		sleep := replica.Define(&typ, "sleep", func(_ *int, _ replica.Call, d time.Duration) (int, error) {
			time.Sleep(d)
			return 0, nil
		})
		disk := replica.OnDisk(quickDisks(1)[0])
		r, err := replica.Open(t.Context(), isis.On(c.Site(0)), "g", &typ, disk, replica.Copies(1))
		must(t, err)
		var last *replica.Pending[int]
		for range 20 { // each is within StallAfter
			last, err = sleep.Start(t.Context(), r, 3*time.Second)
			must(t, err)
		}
		_, err = last.Result()
		must(t, err)
		_, err = sleep.Do(t.Context(), r, time.Minute)
		wantError(t, err, isis.ErrSlowConsumer, isis.ErrIndeterminate)
		if took := timeOf(func() { _ = r.Close() }); took > 20*time.Second {
			t.Errorf("Close took %v", took)
		}
		time.Sleep(time.Minute)
	})
}
