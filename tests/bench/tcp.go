package main

import (
	"encoding/binary"
	"io"
	"net"
	"time"

	"github.com/isis-go/toolkit/tests/bench/workload"
)

// mesh connects every pair of members once, and gives nil for this one.
func mesh(spec workload.Spec) ([]net.Conn, error) {
	listener, err := net.Listen("tcp", spec.Addrs[spec.Self])
	if err != nil {
		return nil, err
	}
	defer listener.Close()
	conns := make([]net.Conn, len(spec.Addrs))
	for peer := range spec.Self {
		for tries := 0; conns[peer] == nil; tries++ {
			if conns[peer], err = net.Dial("tcp", spec.Addrs[peer]); err != nil && tries == 1000 {
				return nil, err
			}
			time.Sleep(5 * time.Millisecond)
		}
		if _, err := conns[peer].Write([]byte{byte(spec.Self)}); err != nil {
			return nil, err
		}
	}
	for range len(conns) - 1 - spec.Self {
		c, err := listener.Accept()
		if err != nil {
			return nil, err
		}
		var peer [1]byte
		if _, err := io.ReadFull(c, peer[:]); err != nil {
			return nil, err
		}
		conns[peer[0]] = c
	}
	return conns, nil
}

// readFrames hands over length-prefixed frames from one reused buffer, and calls idle after each read's worth.
func readFrames(c net.Conn, size int, frame func([]byte), idle func()) {
	buffer := make([]byte, size)
	for held := 0; ; idle() {
		n, err := c.Read(buffer[held:])
		if err != nil {
			return // the run is over
		}
		rest := buffer[:held+n]
		for len(rest) >= 4 && len(rest) >= 4+int(binary.LittleEndian.Uint32(rest)) {
			end := 4 + binary.LittleEndian.Uint32(rest)
			frame(rest[4:end])
			rest = rest[end:]
		}
		if len(rest) < held+n {
			copy(buffer, rest)
		}
		held = len(rest)
	}
}

func appendFrame(b, frame []byte) []byte {
	return append(binary.LittleEndian.AppendUint32(b, uint32(len(frame))), frame...)
}

// bareTCP is the limit: large writes, no order, no acknowledgements, and bodies that last only for the handler's call.
type bareTCP struct {
	conns   []net.Conn
	deliver func([]byte)
	batch   int
	pending []byte
}

func openTCP(spec workload.Spec, deliver func([]byte)) (workload.System, error) {
	conns, err := mesh(spec)
	t := &bareTCP{conns: conns, deliver: deliver}
	if spec.Mode == workload.Flood {
		t.batch = 256 << 10
	}
	for _, c := range conns {
		if c != nil {
			go readFrames(c, 512<<10, deliver, func() {})
		}
	}
	return t, err
}

func (t *bareTCP) Send(body []byte) error {
	t.deliver(body)
	if t.pending = appendFrame(t.pending, body); len(t.pending) < t.batch {
		return nil
	}
	return t.Flush()
}

func (t *bareTCP) Flush() error {
	for _, c := range t.conns {
		if c != nil {
			if _, err := c.Write(t.pending); err != nil {
				return err
			}
		}
	}
	t.pending = t.pending[:0]
	return nil
}
