package replica_test

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/isistest"
	"github.com/isis-go/toolkit/isis/replica"
	"github.com/isis-go/toolkit/isis/replica/internal/memdisk"
)

// book is a queue that remembers all that was ever done to it.
type book struct {
	Items     []int
	Takers    []int // of each item, from the first
	Present   map[isis.ProcessID]bool
	Left      []isis.ProcessID
	Failed    []isis.ProcessID
	LastIndex uint64
	Faults    []string // promises that the package broke
	Blob      []byte
}

type bookReplica = replica.Replica[book]

var errNegative = errors.New("negative")

var (
	bookType = replica.Type[book]{
		Init:     func(b *book) { b.Present = map[isis.ProcessID]bool{} },
		OnChange: (*book).onChange,
	}
	// put and take return the item's place.
	put = replica.Define(&bookType, "put", func(b *book, c replica.Call, item int) (int, error) {
		if b.checkCall(c); item < 0 {
			return 0, errNegative
		}
		b.Items = append(b.Items, item)
		return len(b.Items) - 1, nil
	})
	take = replica.DefineGuarded(&bookType, "take",
		func(b *book, _ replica.Call, _ int) bool { return len(b.Takers) < len(b.Items) },
		func(b *book, c replica.Call, taker int) (int, error) {
			b.checkCall(c)
			b.Takers = append(b.Takers, taker)
			return len(b.Takers) - 1, nil
		})
	setBlob = replica.Define(&bookType, "blob", func(b *book, _ replica.Call, blob []byte) (struct{}, error) {
		b.Blob = blob
		return struct{}{}, nil
	})
)

func (b *book) checkCall(c replica.Call) {
	if !b.Present[c.From] || c.Index <= b.LastIndex {
		b.Faults = append(b.Faults, fmt.Sprintf("call %v after index %d", c, b.LastIndex))
	}
	b.LastIndex = c.Index
}

func (b *book) onChange(c replica.Change) {
	for _, p := range c.Joined {
		if _, known := b.Present[p]; known {
			b.Faults = append(b.Faults, fmt.Sprint(p, " joined twice"))
		}
		b.Present[p] = true
	}
	for _, p := range slices.Concat(c.Left, c.Failed) {
		if !b.Present[p] {
			b.Faults = append(b.Faults, fmt.Sprint(p, " went, and was not there"))
		}
		b.Present[p] = false
	}
	b.Left, b.Failed = append(b.Left, c.Left...), append(b.Failed, c.Failed...)
	if len(b.Present)-len(b.Left)-len(b.Failed) != len(c.Members) {
		b.Faults = append(b.Faults, fmt.Sprint("a departure was missed before epoch ", c.Epoch))
	}
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantError(t testing.TB, err error, targets ...error) {
	t.Helper()
	for _, target := range targets {
		if !errors.Is(err, target) {
			t.Fatalf("got %v, want %v", err, target)
		}
	}
}

func within(t testing.TB, d time.Duration) context.Context {
	ctx, cancel := context.WithTimeout(t.Context(), d)
	t.Cleanup(cancel)
	return ctx
}

func tryOpen(ctx context.Context, t testing.TB, site *isis.Site, opts ...replica.Option) (*bookReplica, error) {
	r, err := replica.Open(ctx, replica.On(site), "book", &bookType, opts...)
	if err == nil {
		t.Cleanup(func() { _ = r.Close() })
	}
	return r, err
}

func open(t testing.TB, site *isis.Site, opts ...replica.Option) *bookReplica {
	t.Helper()
	r, err := tryOpen(within(t, time.Minute), t, site, opts...)
	must(t, err)
	return r
}

// openSoon is for a replica that must wait for others.
func openSoon(t testing.TB, site *isis.Site, opts ...replica.Option) (wait func() *bookReplica) {
	var r *bookReplica
	ctx, result := within(t, time.Hour), make(chan error, 1)
	go func() {
		var err error
		r, err = tryOpen(ctx, t, site, opts...)
		result <- err
	}()
	return func() *bookReplica {
		t.Helper()
		must(t, <-result)
		return r
	}
}

// openAll opens a replica at each site, or with disks, at as many as there are of both.
func openAll(t testing.TB, c *isistest.Cluster, disks []*memdisk.Disk, more ...replica.Option) []*bookReplica {
	t.Helper()
	var replicas []*bookReplica
	var waits []func() *bookReplica
	for i := range c.Len() {
		if disks != nil && i == len(disks) {
			break
		}
		opts := slices.Clone(more)
		if disks != nil {
			opts = append(opts, replica.OnDisk(disks[i]), replica.Founders(2))
		}
		waits = append(waits, openSoon(t, c.Site(i), opts...))
	}
	for _, wait := range waits {
		replicas = append(replicas, wait())
	}
	return replicas
}

func newDisks(n int, seed uint64) (disks []*memdisk.Disk) {
	for i := range n {
		disks = append(disks, memdisk.New(seed<<8+uint64(i), 8*time.Millisecond))
	}
	return disks
}

func putAll(t testing.TB, r *bookReplica, items ...int) {
	t.Helper()
	for _, item := range items {
		_, err := put.Do(within(t, time.Minute), r, item)
		must(t, err)
	}
}

// latest reads linearizably.
func latest(t testing.TB, r *bookReplica) (copied book) {
	t.Helper()
	must(t, r.Read(within(t, time.Minute), func(b *book) {
		copied = book{
			Items: slices.Clone(b.Items), Takers: slices.Clone(b.Takers), Left: slices.Clone(b.Left),
			Failed: slices.Clone(b.Failed), Faults: slices.Clone(b.Faults), Blob: b.Blob,
		}
	}, replica.Linearizable()))
	if copied.Faults != nil {
		t.Fatal(copied.Faults)
	}
	return copied
}

func wantItems(t testing.TB, r *bookReplica, want ...int) {
	t.Helper()
	if got := latest(t, r).Items; !slices.Equal(got, want) {
		t.Fatalf("the items are %v, want %v", got, want)
	}
}
