package workload

import (
	"fmt"
	"os"
	"runtime"
	"strings"
	"syscall"
	"time"
)

type reading struct {
	at          time.Time
	delivered   int64
	allocations uint64
	allocated   uint64 // bytes
	collections uint32
	cpu         time.Duration
}

func (m *member) read() reading {
	var memory runtime.MemStats
	runtime.ReadMemStats(&memory)
	var usage syscall.Rusage
	Check(syscall.Getrusage(syscall.RUSAGE_SELF, &usage))
	return reading{
		at: time.Now(), delivered: m.delivered(), cpu: time.Duration(usage.Utime.Nano() + usage.Stime.Nano()),
		allocations: memory.Mallocs, allocated: memory.TotalAlloc, collections: memory.NumGC,
	}
}

func (m *member) measure() Result {
	const samples = 40
	var resident [4]float64
	before := m.read()
	for i := 0; i < samples && m.Mode == Flood; i++ {
		time.Sleep(time.Until(before.at.Add(m.Measure * time.Duration(i+1) / samples)))
		resident[i*4/samples] += procField("status", "VmRSS:")
	}
	time.Sleep(time.Until(before.at.Add(m.Measure)))
	after := m.read()
	seconds, delivered := after.at.Sub(before.at).Seconds(), float64(after.delivered-before.delivered)
	return Result{
		PerSecond:   delivered / seconds,
		Allocations: float64(after.allocations-before.allocations) / max(delivered, 1),
		Allocated:   float64(after.allocated-before.allocated) / max(delivered, 1),
		Collections: float64(after.collections-before.collections) / max(delivered, 1),
		Work:        float64(after.cpu-before.cpu) / max(delivered, 1),
		Growth:      resident[3] / max(resident[1], 1),
		CPU:         (after.cpu - before.cpu).Seconds() / seconds,
	}
}

func procField(file, name string) (value float64) {
	text, err := os.ReadFile("/proc/self/" + file)
	Check(err)
	_, rest, _ := strings.Cut(string(text), name)
	_, err = fmt.Sscan(rest, &value)
	Check(err)
	return value
}
