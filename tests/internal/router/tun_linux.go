package router

import (
	"fmt"

	"golang.org/x/sys/unix"
)

// Device is the descriptor of a TUN device, which lasts until it is closed.
type Device int

// OpenDevice makes a device in the network namespace of the calling thread.
func OpenDevice(name string) (Device, error) {
	request, err := unix.NewIfreq(name)
	if err != nil {
		return 0, err
	}
	fd, err := unix.Open("/dev/net/tun", unix.O_RDWR|unix.O_NONBLOCK|unix.O_CLOEXEC, 0)
	if err != nil {
		return 0, fmt.Errorf("opening /dev/net/tun: %w", err)
	}
	request.SetUint16(unix.IFF_TUN | unix.IFF_NO_PI)
	if err := unix.IoctlIfreq(fd, unix.TUNSETIFF, request); err != nil {
		_ = unix.Close(fd)
		return 0, fmt.Errorf("making the device %s: %w", name, err)
	}
	return Device(fd), nil
}

// Close removes the device. Stop its router first.
func (d Device) Close() error { return unix.Close(int(d)) }
