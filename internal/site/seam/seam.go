// Package seam is the one way past the public API of package isis, for the daemon, isistest and the project's tests.
//
// Four types of isis each embed the part of the same name from here, under an unexported name. The part's unexported
// method is promoted to the outer type, so the functions below accept exactly those types, the compiler checks every
// use, and users see nothing.
package seam

import (
	"github.com/isis-go/toolkit/internal/audit"
	"github.com/isis-go/toolkit/internal/site/node"
	"github.com/isis-go/toolkit/internal/site/transport"
)

// Config is embedded in isis.Config.
type Config struct {
	network transport.Network
	auditor *audit.Auditor
}

func (c *Config) configPart() *Config { return c }

// SetNetwork makes a site that is opened with the *isis.Config use another network than TCP.
func SetNetwork(cfg interface{ configPart() *Config }, network transport.Network) {
	cfg.configPart().network = network
}

// Network is the one that SetNetwork was given, or else TCP.
func Network(cfg Config) transport.Network {
	if cfg.network != nil {
		return cfg.network
	}
	return transport.TCP{}
}

// SetAuditor puts a site that is opened with the *isis.Config under a test's auditor.
func SetAuditor(cfg interface{ configPart() *Config }, a *audit.Auditor) {
	cfg.configPart().auditor = a
}

// Auditor is the one that SetAuditor was given, or nil.
func Auditor(cfg Config) *audit.Auditor { return cfg.auditor }

// Site is embedded in isis.Site.
type Site struct{ node *node.Node }

// NewSite is the part for a site that runs on n.
func NewSite(n *node.Node) Site { return Site{n} }

func (s *Site) sitePart() *Site { return s }

// Node is the runtime of an *isis.Site. The daemon attaches its clients to it, and tests crash and pause it.
func Node(site interface{ sitePart() *Site }) *node.Node { return site.sitePart().node }

// Process is embedded in isis.Process.
type Process struct{ fail func() }

// NewProcess is the part for a process that fail ends.
func NewProcess(fail func()) Process { return Process{fail} }

func (p *Process) processPart() *Process { return p }

// Fail is like Close on an *isis.Process, but its groups see it as failed, and it waits for nothing. It is for a
// process that stands in for a client, when that client has died.
func Fail(process interface{ processPart() *Process }) { process.processPart().fail() }

// Option is embedded in isis.Option, which is comparable. So this holds a pointer.
type Option struct{ onQueued *func() }

func (o *Option) optionPart() *Option { return o }

// OnQueued makes an *isis.Option with which Process.Call runs f once the call has its place among the process's
// requests. A process that stands in for a client may then pass on later requests while the call waits for replies.
func OnQueued(option interface{ optionPart() *Option }, f func()) { option.optionPart().onQueued = &f }

// Queued runs the function that OnQueued was given, if any.
func Queued(option Option) {
	if option.onQueued != nil {
		(*option.onQueued)()
	}
}
