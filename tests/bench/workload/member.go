package workload

import (
	"encoding/binary"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

// A body begins with its sender, its goroutine, its number and when it was sent.
const (
	atSender = iota
	atGoroutine
	atNumber = 8
	atTime   = 16
)

type member struct {
	Spec
	system System
	opened chan struct{}
	began  time.Time

	sent      atomic.Int64
	stopping  atomic.Bool
	measuring atomic.Bool
	streams   []stream // by sender
	hash      uint64
	completed chan struct{}
	answer    []byte

	mu      sync.Mutex
	samples []time.Duration
}

type stream struct {
	count atomic.Int64
	next  [256]uint64 // by goroutine
}

func newMember(spec Spec) *member {
	return &member{
		Spec: spec, began: time.Now(), opened: make(chan struct{}), streams: make([]stream, len(spec.Addrs)),
		completed: make(chan struct{}, 1), answer: make([]byte, spec.Size),
	}
}

func (m *member) deliver(body []byte) {
	sender, number := int(body[atSender]), binary.LittleEndian.Uint64(body[atNumber:])
	s := &m.streams[sender]
	if want := s.next[body[atGoroutine]]; number != want || len(body) != m.Size {
		Check(fmt.Errorf("%s delivered %d bytes numbered %d, and not %d numbered %d", m.System, len(body), number, m.Size, want))
	}
	s.next[body[atGoroutine]]++
	if m.Ordered {
		m.hash = (m.hash ^ binary.LittleEndian.Uint64(body) ^ number<<24) * 0x100000001b3
	}
	s.count.Add(1)

	switch {
	case m.Mode == Paced && sender == m.Self && number%16 == 0:
		m.sample(time.Since(m.began) - time.Duration(binary.LittleEndian.Uint64(body[atTime:])))
	case m.Mode == Latency && m.Self == 0, m.Mode == Echo && m.Self == 0 && sender == 1:
		m.completed <- struct{}{}
	case m.Mode == Echo && m.Self == 1 && sender == 0:
		<-m.opened
		m.answer[atSender] = 1
		binary.LittleEndian.PutUint64(m.answer[atNumber:], number)
		Check(m.system.Send(m.answer))
	}
}

func (m *member) delivered() (n int64) {
	for i := range m.streams {
		n += m.streams[i].count.Load()
	}
	return n
}

func (m *member) sample(d time.Duration) {
	if m.measuring.Load() {
		m.mu.Lock()
		m.samples = append(m.samples, d)
		m.mu.Unlock()
	}
}

func (m *member) run() Result {
	var senders sync.WaitGroup
	for g := 0; g < m.Goroutines && m.Self < m.Senders; g++ {
		senders.Go(func() { m.send(byte(g)) })
	}
	time.Sleep(m.Warm)
	m.measuring.Store(true)
	r := m.measure()
	m.measuring.Store(false)
	m.stopping.Store(true)
	senders.Wait()

	m.mu.Lock()
	defer m.mu.Unlock()
	if n := len(m.samples); n > 0 {
		slices.Sort(m.samples)
		r.P50, r.P99, r.Max = m.samples[n/2], m.samples[n*99/100], m.samples[n-1]
	}
	return r
}

func (m *member) send(goroutine byte) {
	body := make([]byte, m.Size)
	body[atSender], body[atGoroutine] = byte(m.Self), goroutine
	start := time.Now()
	var n int64
	for ; !m.stopping.Load(); n++ {
		binary.LittleEndian.PutUint64(body[atNumber:], uint64(n))
		switch m.Mode {
		case Flood:
			Check(m.system.Send(body))
		case Paced:
			if n%16 == 0 {
				time.Sleep(time.Until(start.Add(time.Duration(float64(n) / m.Rate * 1e9))))
				binary.LittleEndian.PutUint64(body[atTime:], uint64(time.Since(m.began)))
			}
			Check(m.system.Send(body))
		default:
			m.timeOne(body)
		}
	}
	switch m.Mode {
	case Operate:
	case Echo:
		m.sent.Add(2 * n) // with the answers
	default:
		m.sent.Add(n)
	}
	if f, ok := m.system.(interface{ Flush() error }); ok {
		Check(f.Flush())
	}
}

func (m *member) timeOne(body []byte) {
	start := time.Now()
	if m.Mode == Operate {
		Check(m.system.(Operator).Operate())
	} else {
		Check(m.system.Send(body))
		<-m.completed
	}
	if m.Mode == Echo {
		m.sample(time.Since(start) / 2)
	} else {
		m.sample(time.Since(start))
	}
}
