package isis

import (
	"log/slog"
	"time"

	"go.uber.org/zap"
)

// Config describes a site. The zero value is a working one-site cluster on loopback.
type Config struct {
	// Name is unique in the cluster. The default is the advertised address.
	Name string
	// Cluster names the cluster. Sites of different clusters refuse each other.
	Cluster string

	// Listen is the one TCP address for all traffic between sites. Port 0 picks a free port, and no port means 7400.
	// The default is 127.0.0.1:0. An address beyond loopback needs Secret or Insecure.
	Listen string
	// Advertise is where other sites reach this one. The default is Listen or, if that names all interfaces, this
	// machine's address. Its port defaults to the one listened on.
	Advertise string
	// Seeds are addresses of other sites, of which any live one is enough. They may include this site. Host names are
	// resolved at every attempt, no port means 7400, and an entry may be a list with commas.
	Seeds []string
	// Expect is how many sites must agree to found a cluster, and must exceed half of those that may. With 0, a site
	// that has seeds only joins, and one that has none founds a cluster alone.
	Expect int
	// Level is the highest at which this site will found a cluster; the default is the highest that it speaks. A lower
	// one lets sites of an older release join later. A cluster that exists keeps its own: see [Site.RaiseLevel].
	Level Level

	// FailAfter is the silence after which a site is suspected. The default is 2 seconds.
	FailAfter time.Duration
	// RefusedAfter is how long a site's port may refuse connections before that counts as the site's death. With the
	// default, 0, a killed site is noticed at once, but a firewall that resets its connections for a moment excludes it.
	// A site that refuses is also silent, so a value above FailAfter acts as FailAfter. Use one value at every site.
	RefusedAfter time.Duration
	// StallAfter is the default of the process option [StallAfter]. Its own default is 10 seconds.
	StallAfter time.Duration

	// Secret encrypts and authenticates all traffic between sites. It is at least 32 random bytes, the same everywhere.
	Secret []byte
	// AcceptSecret is a second secret that other sites may have, while Secret is being rotated.
	AcceptSecret []byte
	// Insecure allows listening beyond loopback without a Secret.
	Insecure bool

	// DataDir is where the site records its views, so that the cluster can recover after every site has failed. It is
	// created if need be. The default is to keep nothing on disk.
	DataDir string
	// Logger is told of views, links and faults, never of messages. Nil is silent. It is called on a goroutine of its
	// own, so it cannot hold up the site: if it falls 1 MiB behind it loses the oldest lines, and is told how many.
	// [Site.Close] gives it up to a second for the last ones.
	Logger *zap.Logger
	// Slog takes Logger's place in a program that uses log/slog. To set both is an error.
	Slog *slog.Logger

	configSeam
}
