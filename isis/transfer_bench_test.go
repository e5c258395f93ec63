package isis_test

import (
	"context"
	"io"
	"net"
	"os"
	"runtime"
	"runtime/metrics"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/isis-go/toolkit/isis"
)

const gibibyte = 1 << 30

// filler is a state of one gibibyte that takes next to no memory, so that all the heap is the toolkit's.
type filler struct{}

func (filler) WriteTo(w io.Writer) (total int64, err error) {
	for block := make([]byte, 1<<20); total < gibibyte && err == nil; total += int64(len(block)) {
		_, err = w.Write(block)
	}
	return total, err
}

// readFiller copies every byte out, as a real reader would.
func readFiller(r io.Reader) (err error) {
	for block, total := make([]byte, 1<<20), 0; total < gibibyte && err == nil; total += len(block) {
		_, err = io.ReadFull(r, block)
	}
	return err
}

// BenchmarkStateTransfer moves 1 GiB between two sites on loopback, in turn with a bare TCP copy. The aim is an
// of-TCP of 0.5 or more, under 64 MiB resident for both sites together, and no change of site view.
func BenchmarkStateTransfer(b *testing.B) {
	ctx := b.Context()
	from := must(isis.Start(ctx, isis.Config{Name: "a"}))
	defer func() { check(from.Close()) }()
	to := must(isis.Start(ctx, isis.Config{Name: "b", Seeds: []string{from.Addr()}}))
	defer func() { check(to.Close()) }()
	must(must(from.Attach("donor")).Join(ctx, "g", isis.Handler{Snapshot: func(context.Context) (io.WriterTo, error) { return filler{}, nil }}))
	joiner, view := must(to.Attach("joiner")), to.Status().View

	var bare, transfer time.Duration
	peak := watchHeap()
	for b.Loop() {
		bare += copyOverTCP()
		start := time.Now()
		g := must(joiner.Join(ctx, "g", isis.Handler{Restore: func(_ context.Context, r io.Reader) error { return readFiller(r) }}))
		transfer += time.Since(start)
		check(g.Leave(ctx))
	}
	b.ReportMetric(float64(peak())/(1<<20), "peak-heap-MiB")
	if status, err := os.ReadFile("/proc/self/status"); err == nil { // on Linux
		_, rest, _ := strings.Cut(string(status), "VmHWM:")
		b.ReportMetric(must(strconv.ParseFloat(strings.Fields(rest)[0], 64))/1024, "peak-resident-MiB")
	}
	b.ReportMetric(float64(b.N)*1024/transfer.Seconds(), "MiB/s")
	b.ReportMetric(float64(b.N)*1024/bare.Seconds(), "TCP-MiB/s")
	b.ReportMetric(bare.Seconds()/transfer.Seconds(), "of-TCP")
	if now := to.Status().View; now != view {
		b.Errorf("the site view went from %d to %d", view, now)
	}
}

func copyOverTCP() time.Duration {
	listener := must(net.Listen("tcp", "127.0.0.1:0"))
	defer func() { check(listener.Close()) }()
	start := time.Now()
	go func() {
		conn := must(net.Dial("tcp", listener.Addr().String()))
		must(filler{}.WriteTo(conn))
		check(conn.Close())
	}()
	conn := must(listener.Accept())
	check(readFiller(conn))
	check(conn.Close())
	return time.Since(start)
}

// watchHeap samples the heap, garbage included, until the function that it returns is called for the peak.
func watchHeap() func() uint64 {
	runtime.GC()
	result := make(chan uint64)
	go func() {
		sample, tick := []metrics.Sample{{Name: "/memory/classes/heap/objects:bytes"}}, time.Tick(2*time.Millisecond)
		for peak := uint64(0); ; {
			select {
			case <-tick:
				metrics.Read(sample)
				peak = max(peak, sample[0].Value.Uint64())
			case result <- peak:
				return
			}
		}
	}()
	return func() uint64 { return <-result }
}
