package datadir

import (
	"errors"

	"golang.org/x/sys/windows"
)

// rename writes through, since Windows cannot sync a directory.
func rename(from, to string) error {
	source, errFrom := windows.UTF16PtrFromString(from)
	target, errTo := windows.UTF16PtrFromString(to)
	if err := errors.Join(errFrom, errTo); err != nil {
		return err
	}
	return windows.MoveFileEx(source, target, windows.MOVEFILE_REPLACE_EXISTING|windows.MOVEFILE_WRITE_THROUGH)
}

func syncDirectory(string) error { return nil }

// heldUnshared reports whether another has the file open for itself alone, which is how an older isisd locks its
// socket. That one in turn cannot open a file that LockFile has open.
func heldUnshared(err error) bool { return errors.Is(err, windows.ERROR_SHARING_VIOLATION) }
