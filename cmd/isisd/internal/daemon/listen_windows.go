package daemon

import (
	"io/fs"
	"net"
	"os"
	"syscall"
)

const (
	maxSocketPath = 107
	errRefused    = syscall.Errno(10061) // WSAECONNREFUSED
	lockFlags     = os.O_RDWR
)

// listenPrivately relies on the access list of the directory, which the socket inherits.
func listenPrivately(path string) (net.Listener, error) { return net.Listen("unix", path) }

func ours(fs.FileInfo) bool             { return true }
func readableByAll(string) bool         { return false }
func shutsOut(string, fs.FileMode) bool { return false }
