//go:build linux

package main

import (
	"os"
	"syscall"
	"time"

	"github.com/isis-go/toolkit/tests/durable/node"
	"github.com/isis-go/toolkit/tests/internal/rig"
)

func ms(d time.Duration) float64 { return d.Seconds() * 1e3 }

// latencyAt takes the medians of one client, at each of the hosts in turn.
func latencyAt(hosts ...int) func(*cluster, time.Duration) figures {
	return func(n *cluster, period time.Duration) figures {
		got := figures{}
		for _, i := range hosts {
			h := n.all[i]
			got["write-"+h.name] = ms(n.run(node.Load{Clients: 1}, period, h).Median)
			got["read-"+h.name] = ms(n.run(node.Load{Clients: 1, Reads: true}, period, h).Median)
		}
		return got
	}
}

// stopped freezes c, with its connections open, while a and b have a writer each.
func stopped(n *cluster, period time.Duration) figures {
	load := node.Load{Clients: 2}
	n.run(load, period/10, n.a, n.b)
	stop := n.start(load, n.a, n.b)
	n.c.signal(syscall.SIGSTOP)
	n.t.pass(period)
	during := stop()

	stop = n.start(load, n.a, n.b)
	n.c.signal(syscall.SIGCONT)
	n.c.awaitServing()
	return figures{"worst": ms(during.Worst), "returning": ms(stop().Worst)}
}

// throughput puts the clients at the first few hosts.
func throughput(clients, hosts int) func(*cluster, time.Duration) figures {
	return func(n *cluster, period time.Duration) figures {
		load := node.Load{Clients: clients}
		n.run(load, period/5, n.all[:hosts]...)
		return figures{"rate": n.run(load, period, n.all[:hosts]...).PerSecond / 1e3}
	}
}

// steady has writers at every replica, so that a pause at any of them shows.
func steady(n *cluster, period time.Duration) figures {
	load := node.Load{Clients: 64}
	n.run(load, period/60, n.all...)
	r := n.run(load, period, n.all...)
	return figures{"worst": ms(r.Worst), "rate": r.PerSecond / 1e3}
}

// restart kills c under load, and restarts it a period later. To count bytes it does so again, but stops the writers
// first: otherwise nothing outside the replica could tell a missed write from one that it was sent as a member.
func restart(n *cluster, period time.Duration) figures {
	load := node.Load{Clients: 64}
	n.run(load, period, n.a, n.b)
	stop := n.start(load, n.a, n.b)
	n.c.kill()
	n.t.pass(period)
	took := n.c.restart()
	n.t.pass(period)
	got := figures{"worst": ms(stop().Worst), "took": took.Seconds()}
	if n.system != ours {
		return got
	}

	n.c.awaitServing() // so it lacks nothing yet
	n.c.kill()
	got["missed"] = float64(n.run(load, period, n.a, n.b).Written.Writes*node.WriteSize) / megabyte
	n.c.restart()
	// It must have fetched something, so zero is a replica that does not count, and no reason to call the target met.
	if fetched := float64(ask[int64](n.c, "Fetched", node.None{})) / megabyte; fetched > 0 {
		got["fetched"], got["excess"] = fetched, fetched/got["missed"]
	}
	return got
}

// join replaces c with a host whose disk is empty. The writer is paced, since the garbage of a flood would fill
// whatever room the collector allows, and hide the memory that the transfer takes.
func join(n *cluster, period time.Duration) figures {
	n.awaitServing()
	n.c.kill()
	rig.Must(n.t, os.RemoveAll(n.c.dir))
	load := node.Load{Clients: 1, Pause: time.Millisecond}
	n.run(load, period, n.b)
	n.a.forgetPeak()
	n.b.forgetPeak()
	state := float64(n.t.stateSize())
	got := figures{"rest": n.b.peakResident() / state}

	stop := n.start(load, n.b)
	got["took"] = n.c.restart().Seconds()
	n.t.pass(period)
	got["worst"] = ms(stop().Worst)
	for _, h := range n.all {
		got["peak-"+h.name] = h.peakResident() / state
	}
	return got
}
