package store

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"hash/fnv"
	"os"
	"runtime/debug"
	"slices"
	"time"

	bolt "go.etcd.io/bbolt"

	"github.com/isis-go/toolkit/internal/wire"
)

// The database has one value that matters. In every format, that starts with a checksum of the rest and then the format's number.
const (
	format   = 1
	pageSize = 4096 // the same on every machine, so that the file can be checked before it is mapped
)

var bucket, key = []byte("site"), []byte("record")

type contents struct {
	transaction   uint64 // that wrote it, which exposes an older copy found on a page that was freed
	cluster, site string
	record        []byte
	addresses     []string
}

func seal(body []byte) []byte {
	return append(binary.BigEndian.AppendUint32(nil, crc32.ChecksumIEEE(body)), body...)
}

func (c contents) encode() []byte {
	b := wire.AppendUint(wire.AppendUint(nil, format), c.transaction)
	b = wire.AppendBytes(wire.AppendString(wire.AppendString(b, c.cluster), c.site), c.record)
	for _, addr := range c.addresses { // they run to the end
		b = wire.AppendString(b, addr)
	}
	return seal(b)
}

func decode(value []byte) (contents, error) {
	if len(value) < 4 || binary.BigEndian.Uint32(value) != crc32.ChecksumIEEE(value[4:]) {
		return contents{}, damaged("has no record with a good checksum")
	}
	r := wire.NewReader(value[4:])
	if f := r.Uint(); f > format {
		return contents{}, fmt.Errorf("%w (format %d; this one reads up to %d): run that release", ErrNewer, f, format)
	}
	c := contents{transaction: r.Uint(), cluster: string(r.Bytes()), site: string(r.Bytes())}
	if record := r.Bytes(); len(record) > 0 {
		c.record = slices.Clone(record)
	}
	for r.Len() > 0 && r.Err() == nil {
		c.addresses = append(c.addresses, string(r.Bytes()))
	}
	if r.Finish() != nil {
		return contents{}, damaged("has a record that makes no sense")
	}
	return c, nil
}

func damaged(how string) error {
	return fmt.Errorf("%w: %s %s; remove the directory, and the site will join as a new one once the others have a majority "+
		"without it", ErrDamaged, databaseFile, how)
}

func (s *Store) write(db *bolt.DB, record []byte, addresses []string) error {
	return db.Update(func(tx *bolt.Tx) error {
		b, err := tx.CreateBucketIfNotExists(bucket)
		if err != nil {
			return err
		}
		// bbolt may copy a smaller bucket to the heap, where a damaged count makes it read astray without a fault.
		if err := b.Put([]byte("zeros"), make([]byte, pageSize/4)); err != nil {
			return err
		}
		return b.Put(key, contents{uint64(tx.ID()), s.cfg.Cluster, s.cfg.Site, record, addresses}.encode())
	})
}

// rebuild replaces the database with a new one. So a database is either whole or absent, a full disk shows at the
// start, and pages that no checksum covers, such as the free list, are never taken over from an earlier run.
func (s *Store) rebuild(c contents) error {
	const freshFile = databaseFile + ".new"
	fresh, options := s.dir.Path(freshFile), &bolt.Options{PageSize: pageSize, Timeout: time.Second}
	if err := os.Remove(fresh); err != nil && !errors.Is(err, os.ErrNotExist) {
		return err
	}
	db, err := bolt.Open(fresh, 0o600, options)
	if err != nil {
		return err
	}
	if err := errors.Join(s.write(db, c.record, c.addresses), db.Close()); err != nil {
		return err
	}
	if err := s.dir.Rename(freshFile, databaseFile); err != nil {
		return err
	}
	if err := s.dir.Sync(); err != nil {
		return err
	}
	s.db, err = bolt.Open(s.dir.Path(databaseFile), 0o600, options)
	return err
}

func readDatabase(path string) (c contents, err error) {
	file, err := os.ReadFile(path)
	if err != nil {
		return c, err
	}
	if err := checkHeaders(file); err != nil {
		return c, err
	}
	// bbolt trusts its pages, and panics or faults on bad ones.
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		if recover() != nil {
			err = damaged("has a page that makes no sense")
		}
	}()
	db, err := bolt.Open(path, 0o600, &bolt.Options{ReadOnly: true, PageSize: pageSize, Timeout: time.Second})
	if err != nil {
		return c, err
	}
	defer func() { err = errors.Join(err, db.Close()) }()
	err = db.View(func(tx *bolt.Tx) (err error) {
		var value []byte
		if b := tx.Bucket(bucket); b != nil {
			value = b.Get(key)
		}
		if len(value) > len(file) {
			return damaged("has a record that is longer than the file")
		}
		if c, err = decode(value); err == nil && c.transaction != uint64(tx.ID()) {
			return damaged("has lost its latest record")
		}
		return err
	})
	return c, err
}

// checkHeaders wants both of bbolt's meta pages intact. Given one, bbolt would quietly go back a transaction, and the
// site would forget a vote. Each lies within one sector, so a power cut does not tear it.
func checkHeaders(file []byte) error {
	const start, pagesInUse, checksum = 16, 56, 72 // offsets in a meta page
	if len(file) < 2*pageSize {
		return damaged(fmt.Sprintf("is cut short, at %d bytes", len(file)))
	}
	for _, meta := range [][]byte{file, file[pageSize:]} {
		sum := fnv.New64a()
		_, _ = sum.Write(meta[start:checksum])
		if sum.Sum64() != binary.NativeEndian.Uint64(meta[checksum:]) {
			return damaged("has a header with a bad checksum")
		}
		if binary.NativeEndian.Uint64(meta[pagesInUse:]) > uint64(len(file)/pageSize) {
			return damaged(fmt.Sprintf("is cut short, at %d bytes", len(file)))
		}
	}
	return nil
}
