// Command kvd is a replicated key-value service, small enough to copy. Each process has a site of its own and one copy
// of the data. docs/service.md runs it through an upgrade, a lost disk, growth and a restore.
package main

import (
	"bytes"
	"context"
	"errors"
	"flag"
	"fmt"
	"log/slog"
	"net"
	"net/netip"
	"os"
	"os/signal"
	"path/filepath"
	"strings"
	"syscall"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/replica"
)

type settings struct {
	name, dir, secretFile string
	listen, seeds         string
	http, admin           string
	copies                int
	lost, skip            []string
}

func main() {
	log := slog.New(slog.NewTextHandler(os.Stderr, nil))
	ctx, stop := signal.NotifyContext(context.Background(), syscall.SIGTERM, os.Interrupt)
	context.AfterFunc(ctx, stop) // a second signal ends the program at once

	var err error
	if len(os.Args) == 4 && os.Args[1] == "restore" {
		err = restore(os.Args[2], os.Args[3])
	} else {
		err = run(ctx, parseFlags(), log)
	}
	if err != nil {
		log.Error("kvd failed", "error", err)
		os.Exit(1)
	}
}

func parseFlags() (s settings) {
	list := func(to *[]string) func(string) error {
		return func(text string) error {
			*to = append(*to, strings.Split(text, ",")...)
			return nil
		}
	}
	flag.StringVar(&s.name, "name", "", "this site's lasting name (required)")
	flag.StringVar(&s.dir, "dir", "", "the data directory (required)")
	flag.StringVar(&s.secretFile, "secret-file", "", "the cluster's secret, and one more during a rotation (required)")
	flag.StringVar(&s.seeds, "seeds", "", "the sites' addresses, with commas")
	flag.StringVar(&s.listen, "listen", "127.0.0.1:7400", "the address for other sites")
	flag.StringVar(&s.http, "http", "127.0.0.1:8080", "the address for clients")
	flag.StringVar(&s.admin, "admin", "127.0.0.1:9080", "the loopback address for operators")
	flag.IntVar(&s.copies, "copies", 3, "how many must meet to found the service")
	flag.Func("lost", "give up the copies with these `IDs`, and whatever they alone hold", list(&s.lost))
	flag.Func("skip", "leave out these log `entries`, which kill the process; the same at every copy", list(&s.skip))
	flag.Usage = func() {
		fmt.Fprint(os.Stderr, "usage: kvd FLAGS\n       kvd restore BACKUP DIR\n")
		flag.PrintDefaults()
	}
	if flag.Parse(); flag.NArg() > 0 || s.name == "" || s.dir == "" || s.secretFile == "" {
		flag.Usage()
		os.Exit(2)
	}
	return s
}

// run starts the site last, so that a bad setting never disturbs the cluster.
func run(ctx context.Context, s settings, log *slog.Logger) error {
	secret, accept, err := readSecrets(s.secretFile)
	if err != nil {
		return fmt.Errorf("-secret-file: %w", err)
	}
	if addr, err := netip.ParseAddrPort(s.admin); err != nil || !addr.Addr().IsLoopback() {
		return fmt.Errorf("-admin has no authentication, so it must be on loopback, like 127.0.0.1:9080, not %q", s.admin)
	}
	admin, err := net.Listen("tcp", s.admin)
	if err != nil {
		return fmt.Errorf("-admin: %w", err)
	}
	defer admin.Close()
	clients, err := net.Listen("tcp", s.http)
	if err != nil {
		return fmt.Errorf("-http: %w", err)
	}
	defer clients.Close()

	// Open, unlike Start, does not wait for the other sites, so /readyz can say whom this one is waiting for.
	site, err := isis.Open(isis.Config{
		Name: s.name, Cluster: "kvd", Listen: s.listen, Seeds: []string{s.seeds}, Expect: s.copies,
		Secret: secret, AcceptSecret: accept, DataDir: filepath.Join(s.dir, "site"), Slog: log,
	})
	if err != nil {
		return err
	}
	err = serve(ctx, site, clients, admin, s, log)
	if err := site.Close(); err != nil {
		log.Warn("the others will take this site for failed", "error", err) // the data is safe all the same
	}
	return err
}

func readSecrets(path string) (secret, accept []byte, err error) {
	text, err := os.ReadFile(path)
	switch lines := bytes.Fields(bytes.TrimPrefix(text, []byte("\ufeff"))); { // some editors begin with that mark
	case err != nil:
		return nil, nil, err
	case len(lines) == 1:
		return lines[0], nil, nil
	case len(lines) == 2:
		return lines[0], lines[1], nil
	}
	return nil, nil, errors.New("it needs one line from `isisd keygen`, or two during a rotation")
}

func copyDir(dir string) string { return filepath.Join(dir, "copy") }

func restore(backup, dir string) error {
	file, err := os.Open(backup)
	if err != nil {
		return err
	}
	defer file.Close()
	return replica.Restore(copyDir(dir), file)
}
