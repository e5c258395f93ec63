package main

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/isis-go/toolkit/tests/bench/workload"
)

type benchCase struct {
	name                         string
	system, variant              string
	mode                         workload.Mode
	size                         int
	members, senders, goroutines int
	tls                          bool
	kill                         bool   // the last member, half-way
	halfOf                       string // the case whose throughput paces this one
	rate                         float64
}

var sizes = []struct {
	name  string
	bytes int
}{{"100B", 100}, {"1KiB", 1 << 10}, {"64KiB", 64 << 10}}

// named makes a case from "system-variant/what". Its defaults are three members that all send 100 bytes.
func named(name string, mode workload.Mode, c benchCase) benchCase {
	who, _, _ := strings.Cut(name, "/")
	c.system, c.variant, _ = strings.Cut(who, "-")
	c.name, c.mode = name, mode
	c.size, c.members, c.goroutines = cmp.Or(c.size, 100), cmp.Or(c.members, 3), cmp.Or(c.goroutines, 1)
	switch {
	case mode == workload.Idle:
	case c.system == "hashicorp", mode != workload.Flood && mode != workload.Paced:
		c.senders = 1
	default:
		c.senders = cmp.Or(c.senders, c.members)
	}
	return c
}

func (c benchCase) ordered() bool { return c.system != "tcp" && c.variant != "cbcast" }

func allCases() (all []benchCase) {
	add := func(mode workload.Mode, c benchCase, what string, who ...string) {
		for _, w := range who {
			all = append(all, named(w+"/"+what, mode, c))
		}
	}
	for _, s := range sizes {
		add(workload.Flood, benchCase{size: s.bytes}, s.name,
			"tcp", "isis-cbcast", "isis-abcast", "isis-sequenced", "isisd-abcast",
			"etcd", "etcd-packed", "hashicorp", "corosync")
	}
	add(workload.Flood, benchCase{}, "100B", "isisd-cbcast")
	add(workload.Flood, benchCase{size: 1 << 10, tls: true}, "1KiB/tls", "isis-abcast")
	for _, n := range []int{5, 9, 16} {
		add(workload.Flood, benchCase{size: 1 << 10, members: n}, fmt.Sprintf("1KiB/%d-members", n), "isis-cbcast", "isis-abcast", "etcd")
	}
	add(workload.Flood, benchCase{senders: 1}, "100B/one-sender", "isis-abcast")
	add(workload.Flood, benchCase{goroutines: 64}, "100B/64-goroutines", "isis-abcast")

	add(workload.Latency, benchCase{}, "latency",
		"isis-abcast", "isis-sequenced", "isis-optimistic", "isis-gbcast", "isisd-abcast", "etcd", "hashicorp", "corosync")
	add(workload.Echo, benchCase{}, "one-way", "tcp", "isis-cbcast", "isisd-cbcast")
	for _, who := range []string{"isis-abcast", "etcd"} {
		add(workload.Paced, benchCase{halfOf: who + "/100B"}, "half-load", who)
	}
	add(workload.Operate, benchCase{}, "and-leave", "isis-join")
	add(workload.Operate, benchCase{}, "updates", "isis-asynchronous", "isis-synchronous")
	add(workload.Latency, benchCase{kill: true}, "failover", "isis-abcast")
	add(workload.Idle, benchCase{}, "idle", "isis")
	return all
}
