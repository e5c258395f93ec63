package daemon

import (
	"errors"
	"io"
	"io/fs"
	"net"
	"os"
	"syscall"
)

const (
	maxSocketPath = 107
	errRefused    = syscall.Errno(10061) // WSAECONNREFUSED
	errShared     = syscall.Errno(32)    // ERROR_SHARING_VIOLATION
)

// listenPrivately relies on the access list of the directory, which the socket inherits.
func listenPrivately(path string) (net.Listener, error) { return net.Listen("unix", path) }

// lockFile opens the file without sharing it.
func lockFile(path string) (io.Closer, error) {
	name, err := syscall.UTF16PtrFromString(path)
	if err != nil {
		return nil, err
	}
	handle, err := syscall.CreateFile(name, syscall.GENERIC_WRITE, 0, nil, syscall.OPEN_ALWAYS, syscall.FILE_ATTRIBUTE_NORMAL, 0)
	if errors.Is(err, errShared) {
		return nil, errInUse
	} else if err != nil {
		return nil, err
	}
	return os.NewFile(uintptr(handle), path), nil
}

func ours(fs.FileInfo) bool     { return true }
func readableByAll(string) bool { return false }
