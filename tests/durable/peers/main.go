//go:build linux && peers

// Peers is the node of etcd and of Dragonboat. The benchmark builds it when a case needs it. It has a build tag because
// its dependencies take far longer to compile than all the rest.
package main

import (
	"context"
	"fmt"
	"os"

	"github.com/isis-go/toolkit/tests/durable/node"
)

func main() {
	if err := node.Serve(open); err != nil {
		fmt.Fprintln(os.Stderr, "peers:", err)
		os.Exit(1)
	}
}

func open(_ context.Context, p node.Place) (node.Store, error) {
	switch p.System {
	case "etcd":
		return openEtcd(p)
	case "dragonboat":
		return openDragonboat(p)
	}
	return nil, fmt.Errorf("no peer is called %q", p.System)
}
