package router

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"runtime"
	"slices"
	"sync"
	"time"

	"golang.org/x/sys/unix"
)

const (
	// MaxMTU is the largest packet. Large ones make a fast link cheap.
	MaxMTU = 65000

	smallPacket = 2048                  // is copied, so that it does not hold a large buffer
	batch       = 8                     // packets read from one device before looking at the time again
	idle        = 50 * time.Millisecond // between looks at whether to stop
)

// Port is a host: its device, and its IPv4 address.
type Port struct {
	Device Device
	Addr   netip.Addr
}

// Router joins every two of its ports by a link, on one thread. Packets for any other address are dropped.
type Router struct {
	ports        []Port
	began        time.Time
	done         chan error
	small, large buffers

	mu       sync.Mutex
	links    [][]link // by source and destination
	lateness Lateness
	stopping bool
}

// Lateness is by how much the router has missed its packets' times.
type Lateness struct {
	Packets int
	Total   time.Duration
	Worst   time.Duration
}

// Start returns a router whose links carry nothing until they are given a shape.
func Start(ports []Port) *Router {
	r := &Router{
		ports: ports, began: time.Now(), done: make(chan error, 1),
		small: buffers{size: smallPacket}, large: buffers{size: MaxMTU},
	}
	for from := range ports {
		r.links = append(r.links, make([]link, len(ports)))
		for to := range ports {
			r.links[from][to].random = rand.New(rand.NewPCG(uint64(from), uint64(to)))
		}
	}
	go func() { r.done <- r.run() }()
	return r
}

// Set shapes the packets that go from one port to another from now on.
func (r *Router) Set(from, to int, s Shape) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.links[from][to].shape = s
}

// Stop ends the router, once. An error means that it had failed earlier.
func (r *Router) Stop() (Lateness, error) {
	r.mu.Lock()
	r.stopping = true
	r.mu.Unlock()
	err := <-r.done
	return r.lateness, err
}

// run waits in ppoll, because Go's timers may be a millisecond late.
func (r *Router) run() error {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	if err := unix.Prctl(unix.PR_SET_TIMERSLACK, 1, 0, 0, 0); err != nil {
		return fmt.Errorf("setting the timer's slack: %w", err)
	}
	var polls []unix.PollFd
	for _, p := range r.ports {
		polls = append(polls, unix.PollFd{Fd: int32(p.Device), Events: unix.POLLIN})
	}
	for {
		wake, stop, err := r.step(polls)
		if stop || err != nil {
			return err
		}
		timeout := unix.NsecToTimespec(int64(max(0, wake-r.now())))
		if _, err := unix.Ppoll(polls, &timeout, nil); err != nil && !errors.Is(err, unix.EINTR) {
			return fmt.Errorf("waiting for packets: %w", err)
		}
	}
}

func (r *Router) now() time.Duration { return time.Since(r.began) }

func (r *Router) step(polls []unix.PollFd) (wake time.Duration, stop bool, err error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	wake = r.now() + idle
	for from := range r.ports {
		if polls[from].Revents != 0 {
			err = errors.Join(err, r.receive(from))
		}
		for to := range r.ports {
			l := &r.links[from][to]
			err = errors.Join(err, r.deliver(l, r.ports[to].Device))
			if due, ok := l.next(); ok {
				wake = min(wake, due)
			}
		}
	}
	return wake, r.stopping, err
}

func (r *Router) receive(from int) error {
	for range batch {
		data := r.large.get()
		n, err := unix.Read(int(r.ports[from].Device), data)
		if err != nil {
			if r.recycle(data); errors.Is(err, unix.EAGAIN) {
				return nil
			}
			return fmt.Errorf("reading a packet: %w", err)
		}
		if data = data[:n]; n <= smallPacket {
			r.recycle(data)
			data = append(r.small.get()[:0], data...)
		}
		if to := r.destination(data); to < 0 || !r.links[from][to].offer(r.now(), data) {
			r.recycle(data)
		}
	}
	return nil
}

// destination is a port's index, or -1.
func (r *Router) destination(packet []byte) int {
	if len(packet) < 20 || packet[0]>>4 != 4 {
		return -1
	}
	addr := netip.AddrFrom4([4]byte(packet[16:20]))
	return slices.IndexFunc(r.ports, func(p Port) bool { return p.Addr == addr })
}

func (r *Router) deliver(l *link, to Device) error {
	for {
		now := r.now()
		p, ok := l.take(now)
		if !ok {
			return nil
		}
		late := now - p.due
		r.lateness = Lateness{r.lateness.Packets + 1, r.lateness.Total + late, max(r.lateness.Worst, late)}
		if _, err := unix.Write(int(to), p.data); err != nil {
			return fmt.Errorf("writing a packet: %w", err)
		}
		r.recycle(p.data)
	}
}

func (r *Router) recycle(data []byte) {
	if cap(data) == smallPacket {
		r.small.put(data)
	} else {
		r.large.put(data)
	}
}

// buffers of one size are used again, so that the collector seldom runs. There are as many as were ever in flight.
type buffers struct {
	size int
	free [][]byte
}

func (b *buffers) get() (data []byte) {
	last := len(b.free) - 1
	if last < 0 {
		return make([]byte, b.size)
	}
	data, b.free = b.free[last], b.free[:last]
	return data
}

func (b *buffers) put(data []byte) { b.free = append(b.free, data[:b.size]) }
