//go:build unix

package daemon

import (
	"io/fs"
	"net"
	"os"
	"sync"
	"syscall"
)

const (
	maxSocketPath = len(syscall.RawSockaddrUnix{}.Path) - 1
	errRefused    = syscall.ECONNREFUSED
	lockFlags     = os.O_RDWR | syscall.O_NOFOLLOW // the directory may be one in which others can put a link
)

var umask sync.Mutex

// listenPrivately leaves no moment in which another user could connect.
func listenPrivately(path string) (net.Listener, error) {
	umask.Lock()
	defer umask.Unlock()
	defer syscall.Umask(syscall.Umask(0o077))
	return net.Listen("unix", path)
}

func ours(info fs.FileInfo) bool {
	stat, ok := info.Sys().(*syscall.Stat_t)
	return ok && (int(stat.Uid) == os.Getuid() || stat.Uid == 0)
}

func readableByAll(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.Mode()&0o004 != 0
}

// shutsOut reports whether a directory is closed to users whom the mode of a socket in it admits.
func shutsOut(dir string, socket fs.FileMode) bool {
	info, err := os.Stat(dir)
	return err == nil && socket&0o022 != 0 && info.Mode()&0o011 == 0
}
