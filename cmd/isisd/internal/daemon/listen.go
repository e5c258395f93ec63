package daemon

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net"
	"os"
	"path/filepath"
	"time"

	"github.com/isis-go/toolkit/cmd/isisd/internal/config"
	"github.com/isis-go/toolkit/internal/datadir"
)

// listener is a socket and the lock on its path.
type listener struct {
	net.Listener
	lock io.Closer
}

func (l listener) Close() error { return errors.Join(l.Listener.Close(), l.lock.Close()) }

// listen opens the socket. It replaces one that a dead daemon left, and nothing else.
func listen(path string, mode fs.FileMode) (net.Listener, error) {
	if path == "" || len(path) > maxSocketPath {
		return nil, SettingsError{fmt.Errorf("--socket: the path %q has %d bytes, and must have 1 to %d", path, len(path), maxSocketPath)}
	}
	dirMode := fs.FileMode(0o700)
	if mode != 0o600 {
		dirMode = 0o755
	}
	if err := makeDirectory(filepath.Dir(path), dirMode); err != nil {
		return nil, fmt.Errorf("--socket: %w", err)
	}
	if err := CheckSocket(path); err != nil {
		return nil, err
	}
	// Without the lock, two daemons that start together could each take the other's socket for a stale one.
	lock, err := datadir.LockFile(path+".lock", lockFlags)
	if errors.Is(err, datadir.ErrLocked) {
		err = errInUse
	}
	if err != nil {
		return nil, socketError(path, err)
	}
	l, err := replace(path, mode)
	if err != nil {
		_ = lock.Close()
		return nil, socketError(path, err)
	}
	return listener{l, lock}, nil
}

// makeDirectory is os.MkdirAll, but the umask does not narrow the mode, just as it does not narrow the socket's.
func makeDirectory(dir string, mode fs.FileMode) error {
	parent := filepath.Dir(dir)
	if _, err := os.Stat(dir); !errors.Is(err, fs.ErrNotExist) || parent == dir {
		return err
	}
	if err := makeDirectory(parent, mode); err != nil {
		return err
	}
	if err := os.Mkdir(dir, mode); errors.Is(err, fs.ErrExist) {
		return nil
	} else if err != nil {
		return err
	}
	info, err := os.Stat(dir)
	if err != nil {
		return err
	}
	return os.Chmod(dir, mode|info.Mode()&fs.ModeSetgid) // that bit is inherited, and gives the socket its group
}

var errInUse = errors.New("it is in use by a running daemon")

func socketError(path string, err error) error {
	return fmt.Errorf("cannot open the socket %s: %w; choose another with --socket", path, err)
}

func replace(path string, mode fs.FileMode) (net.Listener, error) {
	if info, err := os.Lstat(path); err == nil {
		if info.Mode()&fs.ModeSocket == 0 {
			return nil, errors.New("a file that is not a socket is in the way")
		}
		conn, err := net.DialTimeout("unix", path, time.Second)
		if err == nil {
			_ = conn.Close()
			return nil, errInUse
		}
		if !errors.Is(err, errRefused) {
			return nil, err
		}
		if err := os.Remove(path); err != nil {
			return nil, err
		}
	}
	l, err := listenPrivately(path)
	if err != nil {
		return nil, err
	}
	if err := os.Chmod(path, mode); err != nil {
		_ = l.Close()
		return nil, err
	}
	return l, nil
}

// CheckSocket refuses the default socket if another user made its directory, as anyone can under /tmp.
func CheckSocket(path string) error {
	dir := filepath.Dir(path)
	if info, err := os.Lstat(dir); err == nil && path == config.DefaultSocket() && !ours(info) {
		return fmt.Errorf("%s belongs to another user: choose a path with --socket", dir)
	}
	return nil
}
