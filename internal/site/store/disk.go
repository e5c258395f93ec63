package store

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"time"
)

var errHung = errors.New("the disk has not answered")

func (s *Store) step(do func() error) error {
	s.disk <- struct{}{}
	defer func() { <-s.disk }()
	return do()
}

// patiently runs a step, and names the directory in its error. A system call cannot be cancelled, so a step that
// hangs is left behind.
func (s *Store) patiently(do func() error) (err error) {
	done := make(chan error, 1)
	go func() { done <- s.step(do) }()
	timeout := time.NewTimer(s.cfg.Patience)
	defer timeout.Stop()
	select {
	case err = <-done:
	case <-timeout.C:
		err = fmt.Errorf("%w for %v", errHung, s.cfg.Patience)
	}
	switch {
	case err == nil:
		return nil
	case !slices.ContainsFunc([]error{ErrLocked, ErrDamaged, ErrForeign, ErrNewer}, func(e error) bool { return errors.Is(err, e) }):
		err = fmt.Errorf("%w: %w; check the disk's free space, permissions and health, then start the site again", ErrDisk, err)
	}
	return fmt.Errorf("data directory %s %w", s.cfg.Dir, err)
}

// makePrivate leaves the mode of a directory alone if other files live there, for they may not be private.
func makePrivate(dir string) error {
	files, err := os.ReadDir(dir)
	if errors.Is(err, os.ErrNotExist) {
		return nil // it will be made so
	}
	foreign := func(f os.DirEntry) bool { return !strings.HasPrefix(f.Name(), "site.") }
	if err != nil || slices.ContainsFunc(files, foreign) {
		return err
	}
	// A mounted volume may be writable and yet another user's. The files are private in any case.
	if err := os.Chmod(dir, 0o700); !errors.Is(err, os.ErrPermission) {
		return err
	}
	return nil
}
