package replica_test

import (
	"errors"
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

// syncEach measures the baseline in the same run: each writer has a file, and syncs it once for each operation.
func syncEach(b *testing.B, writers int, record []byte) (perSecond float64) {
	var synced atomic.Int64
	var running sync.WaitGroup
	start := time.Now()
	for range writers {
		f, err := os.Create(filepath.Join(b.TempDir(), "log"))
		must(b, err)
		running.Go(func() {
			for ; err == nil && time.Since(start) < time.Second/2; synced.Add(1) {
				if _, err = f.Write(record); err == nil {
					err = f.Sync()
				}
			}
			if err := errors.Join(err, f.Close()); err != nil {
				b.Error(err)
			}
		})
	}
	running.Wait()
	return float64(synced.Load()) / float64(writers) / time.Since(start).Seconds()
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
		baseline := syncEach(b, sites, record)
		info, err := os.Stat(filepath.Join(dir, "journal"))
		must(b, err)
		b.ReportMetric(baseline, "fsync-each-ops/s")
		b.ReportMetric(rate/syncEach(b, 1, record), "x-one-writer")
		b.ReportMetric(rate/baseline, "x-fsync-each")
		b.ReportMetric(float64(info.Size())/1024, "journal-KiB")
	}
}
