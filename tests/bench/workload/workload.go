// Package workload is one member of a benchmark run, the same for every system that is measured. It needs Linux.
//
// The driver starts the member with a Spec as its argument, and they take turns on standard input and output:
//
//	member: ready     driver: go     member: how many it sent     driver: how many all sent     member: a Result
package workload

import (
	"encoding/json"
	"fmt"
	"os"
	"runtime/pprof"
	"time"
)

// Mode is what the members do.
type Mode string

// The modes.
const (
	Flood   Mode = "flood"   // send as fast as flow control allows
	Paced   Mode = "paced"   // send at Rate, and time each message to its sender's own delivery
	Latency Mode = "latency" // the first member sends one message at a time, and times it to its own delivery
	Echo    Mode = "echo"    // the same, but half the time until the second member's answer
	Operate Mode = "operate" // the first member times the system's own Operate
	Idle    Mode = "idle"
)

// Spec describes a run to one member.
type Spec struct {
	System, Variant string
	Mode            Mode
	Self            int
	Addrs           []string
	Size            int
	Senders         int     // how many members send
	Goroutines      int     // in each of them
	Rate            float64 // messages a second from each, if Paced
	Ordered         bool    // deliveries are serial, and in one order everywhere
	TLS             bool
	Socket          string
	Warm, Measure   time.Duration
	Profile         string // where to write a CPU profile
}

// Result is what one member saw. Rates cover the measured time only.
type Result struct {
	Delivered     int64
	Hash          uint64
	PerSecond     float64
	P50, P99, Max time.Duration
	Allocations   float64 // for each delivery
	Allocated     float64 // bytes for each delivery
	Collections   float64 // for each delivery
	Work          float64 // nanoseconds of CPU time for each delivery
	Written       float64 // bytes handed to the kernel in the whole run
	PeakRSS       float64 // bytes
	Growth        float64 // of the resident size, from the second quarter of the run to the last
	CPU           float64 // cores
}

// System is a way to multicast to all members, the sender included. Send blocks only for flow control.
type System interface{ Send(body []byte) error }

// Operator is a System that has some longer operation to time.
type Operator interface{ Operate() error }

// Open returns once every member can be sent to. deliver may run concurrently only for different senders.
type Open func(spec Spec, deliver func(body []byte)) (System, error)

// Check ends the member if err is set. A run with any fault is worthless.
func Check(err error) {
	if err != nil {
		fmt.Fprintln(os.Stderr, "member:", err)
		os.Exit(1)
	}
}

// Main runs a member, and exits when the driver does.
func Main(arg string, open Open) {
	var spec Spec
	Check(json.Unmarshal([]byte(arg), &spec))
	heard := make(chan int64)
	go func() {
		for in := json.NewDecoder(os.Stdin); ; {
			var n int64
			if in.Decode(&n) != nil {
				os.Exit(0)
			}
			heard <- n
		}
	}()

	m := newMember(spec)
	system, err := open(spec, m.deliver)
	Check(err)
	m.system = system
	close(m.opened)
	out := json.NewEncoder(os.Stdout)
	Check(out.Encode("ready"))
	<-heard

	if spec.Profile != "" {
		f, err := os.Create(spec.Profile)
		Check(err)
		Check(pprof.StartCPUProfile(f))
	}
	result := m.run()
	pprof.StopCPUProfile()
	Check(out.Encode(m.sent.Load()))
	for total := <-heard; m.delivered() < total; {
		time.Sleep(time.Millisecond)
	}
	result.Delivered, result.Hash = m.delivered(), m.hash
	result.Written, result.PeakRSS = procField("io", "wchar:"), 1024*procField("status", "VmHWM:")
	Check(out.Encode(result))
	select {}
}
