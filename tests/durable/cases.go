//go:build linux

package main

import "time"

// benchCase is one experiment, and the rows of the table that it gives.
type benchCase struct {
	name         string
	network      network
	state        int // bytes
	peer         system
	withoutClone bool
	usualRounds  int
	usualPeriod  time.Duration
	run          func(n *cluster, period time.Duration) figures
	rows         []row
}

const (
	megabyte = 1_000_000
	near     = time.Millisecond
)

var cases = []benchCase{
	{
		name: "apart", network: network{20 * time.Millisecond, 20 * time.Millisecond}, peer: etcd,
		usualRounds: 3, usualPeriod: 600 * time.Millisecond, run: latencyAt(0, 1, 2),
		rows: []row{
			{text: "Write at a, the leader", figure: "write-a", unit: inMs, target: ratioAtMost(1.05)},
			{text: "Write at b; peer a", figure: "write-b", against: "write-a", unit: inMs, target: ratioAtMost(1.05)},
			{text: "Write at c; peer a", figure: "write-c", against: "write-a", unit: inMs, target: ratioAtMost(1.05)},
			{text: "Write at b; peer b", figure: "write-b", unit: inMs},
			{text: "Read at a, the leader", figure: "read-a", unit: inMs, target: ratioAtMost(1.05)},
			{text: "Read at b; peer a", figure: "read-b", against: "read-a", unit: inMs, target: ratioAtMost(1.05)},
			{text: "Read at c; peer a", figure: "read-c", against: "read-a", unit: inMs, target: ratioAtMost(1.05)},
			{text: "Read at b; peer b", figure: "read-b", unit: inMs},
		},
	},
	{
		name: "far", network: network{near, 100 * time.Millisecond}, peer: etcd,
		usualRounds: 3, usualPeriod: 400 * time.Millisecond, run: latencyAt(0, 1),
		rows: []row{
			{text: "Write at a, the leader", figure: "write-a", unit: inMs, target: ratioBelow(1)},
			{text: "Write at b", figure: "write-b", unit: inMs, target: ratioBelow(1)},
			{text: "Read at a, the leader", figure: "read-a", unit: inMs, target: ratioBelow(1)},
			{text: "Read at b", figure: "read-b", unit: inMs, target: ratioBelow(1)},
		},
	},
	{
		name: "stopped", network: network{near, near}, peer: etcd,
		usualRounds: 3, usualPeriod: 3 * time.Second, run: stopped, // long enough for the site to be excluded
		rows: []row{
			{text: "Worst write while c is stopped", figure: "worst", worst: true, unit: inMs, target: atMost(50)},
			{text: "Worst write while c returns", figure: "returning", worst: true, unit: inMs},
		},
	},
	{
		name: "loopback-64", peer: dragonboat,
		usualRounds: 3, usualPeriod: 2500 * time.Millisecond, run: throughput(64, 1),
		rows: []row{{text: "Writes a second, 64 clients at a", figure: "rate", unit: inK, target: ratioAtLeast(1.5)}},
	},
	{
		name: "loopback-1024", peer: dragonboat,
		usualRounds: 3, usualPeriod: 2500 * time.Millisecond, run: throughput(1024, 3),
		rows: []row{{text: "Writes a second, 1,024 clients", figure: "rate", unit: inK, target: ratioAtLeast(2)}},
	},
	{
		name: "steady", state: 100 * megabyte, peer: dragonboat,
		usualRounds: 1, usualPeriod: time.Minute, run: steady,
		rows: []row{
			{text: "Worst write", figure: "worst", worst: true, unit: inMs, target: atMost(100)},
			{text: "Writes a second", figure: "rate", unit: inK},
		},
	},
	{
		name: "steady-without-clone", state: 100 * megabyte, withoutClone: true,
		usualRounds: 1, usualPeriod: time.Minute, run: steady,
		rows: []row{
			{text: "Worst write", figure: "worst", worst: true, unit: inMs},
			{text: "Writes a second", figure: "rate", unit: inK},
		},
	},
	{
		name: "restart", state: 100 * megabyte, peer: etcd,
		usualRounds: 2, usualPeriod: time.Second, run: restart,
		rows: []row{
			{text: "Keys and values missed", figure: "missed", unit: inMB},
			{text: "Fetched", figure: "fetched", unit: inMB},
			{text: "Fetched, against missed", figure: "excess", worst: true, unit: inTimes, target: atMost(2)},
			{text: "Worst write elsewhere", figure: "worst", worst: true, unit: inMs, target: atMost(100)},
			{text: "Time until c serves", figure: "took", unit: inSeconds},
		},
	},
	{
		name: "join", state: 1000 * megabyte,
		usualRounds: 1, usualPeriod: 2 * time.Second, run: join,
		rows: []row{
			{text: "Time until the new copy has its seat", figure: "took", unit: inSeconds},
			{text: "Worst write at b", figure: "worst", worst: true, unit: inMs, target: atMost(100)},
			{text: "Peak RSS / state, joiner", figure: "peak-c", worst: true, unit: inTimes, target: atMost(1.5)},
			{text: "Peak RSS / state, donor", figure: "peak-a", worst: true, unit: inTimes, target: atMost(1.5)},
			{text: "Peak RSS / state, b", figure: "peak-b", worst: true, unit: inTimes, target: atMost(1.5)},
			{text: "RSS at rest / state, b", figure: "rest", unit: inTimes},
		},
	},
}
