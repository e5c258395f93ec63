// Package hooks gives the daemon and isistest what they need of an isis.Site and users should not see. Package isis
// sets the hooks as it is initialised. It imports this package, so its types appear here as any.
package hooks

import (
	"github.com/isis-go/toolkit/internal/port"
	"github.com/isis-go/toolkit/internal/transport"
)

var (
	// Attach adds a bare client to an *isis.Site. The client must submit Exit when it has finished.
	Attach func(site any, name string, c port.Client) (port.Host, error)

	// Open is isis.Open on another network. It takes an isis.Config and returns an *isis.Site.
	Open func(cfg any, network transport.Network) (site any, err error)

	// Crash stops an *isis.Site at once, without a word to the others.
	Crash func(site any)

	// Pause freezes or thaws the protocols of an *isis.Site.
	Pause func(site any, paused bool)
)
