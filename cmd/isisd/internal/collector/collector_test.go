package collector

import (
	"context"
	"runtime"
	"runtime/metrics"
	"sync"
	"testing"
	"time"
)

func gogc() int64 {
	sample := []metrics.Sample{{Name: "/gc/gogc:percent"}}
	metrics.Read(sample)
	return int64(sample[0].Value.Uint64())
}

func TestTheSettingFollowsTheLiveHeap(t *testing.T) {
	t.Setenv("GOGC", "")
	t.Setenv("GOMEMLIMIT", "")
	original := gogc()
	ctx, stop := context.WithCancel(t.Context())
	var tuning sync.WaitGroup
	tuning.Go(func() { Tune(ctx) })
	for _, step := range []struct{ mebibytes, want int64 }{{0, 400}, {14, 200}, {64, 100}, {0, 400}} {
		held := make([]byte, step.mebibytes<<20)
		for deadline := time.Now().Add(time.Minute); gogc() != step.want; runtime.GC() {
			if time.Now().After(deadline) {
				t.Fatalf("with %d MiB live, GOGC is %d and not %d", step.mebibytes, gogc(), step.want)
			}
		}
		runtime.KeepAlive(held)
	}
	stop()
	if tuning.Wait(); gogc() != original {
		t.Errorf("GOGC was %d, and is left at %d", original, gogc())
	}
}

func TestTheOperatorsSettingStands(t *testing.T) {
	for name, value := range map[string]string{"GOGC": "100", "GOMEMLIMIT": "24MiB"} {
		t.Run(name, func(t *testing.T) {
			t.Setenv("GOGC", "")
			t.Setenv("GOMEMLIMIT", "")
			t.Setenv(name, value)
			ctx, stop := context.WithTimeout(t.Context(), 10*time.Second)
			defer stop()
			if Tune(ctx); ctx.Err() != nil {
				t.Error("it went on tuning")
			}
		})
	}
}
