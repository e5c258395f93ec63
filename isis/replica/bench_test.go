package replica_test

import (
	"fmt"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/isis-go/toolkit/isis/isistest"
	"github.com/isis-go/toolkit/isis/replica"
)

// syncEach measures the baseline in the same run: one writer, one file, and one fsync for each operation.
func syncEach(b *testing.B, record []byte) (perSecond float64) {
	f, err := os.Create(filepath.Join(b.TempDir(), "log"))
	must(b, err)
	n, start := 0, time.Now()
	for ; time.Since(start) < time.Second/2; n++ {
		_, err := f.Write(record)
		must(b, err)
		must(b, f.Sync())
	}
	perSecond = float64(n) / time.Since(start).Seconds()
	must(b, f.Close())
	return perSecond
}

// Each of 64 clients waits for its answer before it asks again. The state stays at 100 bytes. Set TMPDIR to choose the
// disk, which all the replicas share.
func BenchmarkClients(b *testing.B) {
	for _, mode := range []string{"durable", "memory"} {
		for _, sites := range []int{1, 3} {
			b.Run(fmt.Sprintf("%s/replicas=%d", mode, sites), func(b *testing.B) { benchmarkClients(b, sites, mode == "durable") })
		}
	}
}

func benchmarkClients(b *testing.B, sites int, durable bool) {
	c, record := isistest.New(b, sites), make([]byte, 100)
	var replicas []*bookReplica
	var dir string
	for i := range sites {
		var opts []replica.Option
		if durable {
			dir = b.TempDir()
			opts = append(opts, replica.Durable(dir))
		}
		replicas = append(replicas, open(b, c.Site(i), opts...))
	}
	var started atomic.Int64
	var clients sync.WaitGroup
	b.ResetTimer()
	for i := range 64 {
		clients.Go(func() {
			for started.Add(1) <= int64(b.N) {
				if _, err := setBlob.Do(b.Context(), replicas[i%sites], record); err != nil {
					b.Error(err)
					return
				}
			}
		})
	}
	clients.Wait()
	b.StopTimer()
	rate := float64(b.N) / b.Elapsed().Seconds()
	b.ReportMetric(rate, "ops/s")
	if durable {
		baseline := syncEach(b, record)
		info, err := os.Stat(filepath.Join(dir, "journal"))
		must(b, err)
		b.ReportMetric(baseline, "fsyncs/s")
		b.ReportMetric(rate/baseline, "x-fsync-each")
		b.ReportMetric(float64(info.Size())/1024, "journal-KiB")
	}
}
