// Package store keeps a site's data directory: one small record and the addresses of other sites, replaced as a whole.
//
// A site votes from that record after a restart, so to forget it, or to go back to an older one, could let two
// primaries form. Whatever is in doubt is therefore an error, and never a fresh start.
package store

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"sync"
	"time"

	bolt "go.etcd.io/bbolt"

	"github.com/isis-go/toolkit/internal/datadir"
)

// The causes that callers can tell apart.
var (
	ErrLocked  = errors.New("is in use by another site")
	ErrDamaged = errors.New("is damaged")
	ErrForeign = errors.New("belongs to another")
	ErrNewer   = errors.New("was written by a newer release")
	ErrDisk    = errors.New("cannot be used")
)

const (
	databaseFile = "site.db"
	lockFile     = "site.lock"
	noticeFile   = "site.txt" // written after the first database, so that a missing one is noticed

	notice = "This directory holds the votes of one ISIS site.\n" +
		"Never edit it, copy it to a second site, or restore it from a backup.\n"
)

// Config says which directory to open, and whose it must be.
type Config struct {
	Dir      string
	Cluster  string
	Site     string
	Patience time.Duration // how long the disk may take over one step; the default is 10 seconds
}

// Store is an open data directory. It is safe for concurrent use.
type Store struct {
	cfg       Config
	addresses []string // as Open found them

	disk chan struct{} // held by the step that is using the fields below, even after its caller has given up
	dir  *datadir.Dir
	db   *bolt.DB

	mu     sync.Mutex
	record []byte
	err    error // of the first Save that failed: what the disk holds is unknown from then on
}

// Open locks the directory, creating it if need be, and checks all that it holds.
func Open(cfg Config) (*Store, error) {
	if cfg.Patience <= 0 {
		cfg.Patience = 10 * time.Second
	}
	s := &Store{cfg: cfg, disk: make(chan struct{}, 1)}
	if err := s.patiently(s.open); err != nil {
		if errors.Is(err, errHung) {
			go func() { _ = s.step(s.release) }()
		} else {
			_ = s.step(s.release)
		}
		return nil, err
	}
	return s, nil
}

func (s *Store) open() (err error) {
	if err := makePrivate(s.cfg.Dir); err != nil {
		return err
	}
	if s.dir, err = datadir.Open(s.cfg.Dir, lockFile); errors.Is(err, datadir.ErrLocked) {
		return fmt.Errorf("%w: stop that one, or give each site a directory of its own", ErrLocked)
	} else if err != nil {
		return err
	}

	c, err := s.load()
	if err != nil {
		return err
	}
	s.mu.Lock()
	s.record, s.addresses = c.record, c.addresses
	s.mu.Unlock()
	if err := s.rebuild(c); err != nil {
		return err
	}
	return os.WriteFile(s.dir.Path(noticeFile), []byte(notice), 0o600)
}

func (s *Store) load() (contents, error) {
	c, err := readDatabase(s.dir.Path(databaseFile))
	if errors.Is(err, fs.ErrNotExist) {
		if _, err := os.Stat(s.dir.Path(noticeFile)); err == nil {
			return contents{}, damaged("is missing")
		}
		return contents{}, nil
	}
	switch {
	case err != nil:
		return contents{}, err
	case c.cluster != s.cfg.Cluster:
		return contents{}, fmt.Errorf("%w cluster, %q and not %q: correct the cluster's name or the directory", ErrForeign, c.cluster, s.cfg.Cluster)
	case c.site != s.cfg.Site:
		return contents{}, fmt.Errorf("%w site, %q and not %q: start it under that name, or use another directory", ErrForeign, c.site, s.cfg.Site)
	}
	return c, nil
}

// Record is the last record saved, or nil if there has never been one.
func (s *Store) Record() []byte {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Clone(s.record)
}

// Addresses are those that an earlier run saved last.
func (s *Store) Addresses() []string { return slices.Clone(s.addresses) }

// Save makes a record and addresses durable in place of the last. It blocks for at most Patience. After an error the
// site must stop.
func (s *Store) Save(record []byte, addresses ...string) error {
	s.mu.Lock()
	err := s.err
	s.mu.Unlock()
	if err != nil {
		return err
	}
	record, addresses = slices.Clone(record), slices.Clone(addresses)
	err = s.patiently(func() error { return s.write(s.db, record, addresses) })

	s.mu.Lock()
	defer s.mu.Unlock()
	if s.err = err; err == nil {
		s.record = record
	}
	return err
}

// Close releases the directory. If the disk hangs, the lock is kept until the write in flight has ended.
func (s *Store) Close() error { return s.patiently(s.release) }

func (s *Store) release() (err error) {
	if s.db != nil {
		err = s.db.Close()
	}
	if s.dir != nil {
		err = errors.Join(err, s.dir.Close())
	}
	return err
}
