package journal

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
)

// notEmpty names a file that is in the way.
type notEmpty string

func (name notEmpty) Error() string {
	return fmt.Sprintf("it is not empty, but holds %q; move it aside, or name another", string(name))
}

func (notEmpty) Unwrap() error { return fs.ErrExist }

// FillVacant holds a directory that is empty or absent while fill runs. If that fails, and leaves no files, the path is
// left as it was found.
func FillVacant(path string, fill func(Dir) error) (err error) {
	if path, err = filepath.Abs(path); err != nil {
		return err
	}
	lock := filepath.Join(path, lockName)
	var made []string // by Lock, innermost first
	for p := lock; isAbsent(p) && p != filepath.Dir(p); p = filepath.Dir(p) {
		made = append(made, p)
	}
	// A directory that has a lock may be in use, which is the better thing to say.
	if err := checkVacant(path); err != nil && len(made) > 0 {
		return err
	}
	dir, err := Lock(path)
	if errors.Is(err, ErrLocked) {
		return err
	}
	if err == nil {
		if err = checkVacant(path); err != nil {
			return errors.Join(err, dir.Close())
		}
		// The lock goes while it is held, so as not to take away another's. Windows lets it go only afterwards.
		if err = fill(dir); err != nil && len(made) > 0 && os.Remove(lock) == nil {
			made = made[1:]
		}
		if closeErr := dir.Close(); err == nil {
			return closeErr
		}
	}
	for _, p := range made {
		_ = os.Remove(p) // it was never made, or has another's files by now
	}
	return err
}

func isAbsent(path string) bool {
	_, err := os.Lstat(path)
	return errors.Is(err, fs.ErrNotExist)
}

// checkVacant overlooks what a new file system has, and the lock of a replica that wrote nothing.
func checkVacant(path string) error {
	entries, err := os.ReadDir(path)
	inTheWay := func(e fs.DirEntry) bool { return e.Name() != lockName && e.Name() != "lost+found" }
	if i := slices.IndexFunc(entries, inTheWay); i >= 0 {
		return notEmpty(entries[i].Name())
	}
	return unlessMissing(err)
}
