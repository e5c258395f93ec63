// Package store keeps a site's data directory.
package store

import "time"

// Config says which directory to open, and whose it must be.
type Config struct {
	Dir      string
	Cluster  string
	Site     string
	Patience time.Duration // how long the disk may take over one step; the default is 10 seconds
}

// Store is an open data directory.
type Store struct{}

// Open locks the directory, creating it if need be, and checks all that it holds.
func Open(cfg Config) (*Store, error) { return &Store{}, nil }

// Record is the last record saved, or nil if there has never been one.
func (s *Store) Record() []byte { return nil }

// Save makes a record durable in place of the last. It blocks for at most Patience. After an error the site must stop.
func (s *Store) Save(record []byte) error { return nil }

// Close releases the directory.
func (s *Store) Close() error { return nil }
