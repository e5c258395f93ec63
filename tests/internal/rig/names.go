//go:build linux

package rig

import (
	"net"
	"os"
	"path/filepath"
	"sync/atomic"

	"golang.org/x/net/dns/dnsmessage"
)

// SeedName is the one name that a NameServer knows.
const SeedName = "seed.isis.test"

// NameServer runs in the router.
type NameServer struct {
	answer  atomic.Pointer[Host]
	ignored atomic.Int64
}

// NameServer serves the sites that start from now on, each of which is shown a resolv.conf of its own.
func (c *Cluster) NameServer(answer *Host) *NameServer {
	c.t.Helper()
	var conn net.PacketConn
	Must(c.t, c.router.Do(func() (err error) {
		conn, err = net.ListenPacket("udp4", routerIP+":53")
		return err
	}))
	c.t.Cleanup(func() { _ = conn.Close() })
	c.resolvConf = filepath.Join(c.Dir, "resolv.conf")
	Must(c.t, os.WriteFile(c.resolvConf, []byte("nameserver "+routerIP+"\noptions timeout:30\n"), 0o600))
	s := new(NameServer)
	s.Answer(answer)
	go s.serve(conn)
	return s
}

// Answer sets the host of SeedName. With nil, every look-up hangs.
func (s *NameServer) Answer(h *Host) { s.answer.Store(h) }

// Ignored counts the look-ups that were left hanging.
func (s *NameServer) Ignored() int { return int(s.ignored.Load()) }

func (s *NameServer) serve(conn net.PacketConn) {
	for packet := make([]byte, 1500); ; {
		size, from, err := conn.ReadFrom(packet)
		if err != nil {
			return
		}
		var m dnsmessage.Message
		if m.Unpack(packet[:size]) != nil || len(m.Questions) != 1 {
			continue
		}
		host, q := s.answer.Load(), m.Questions[0]
		switch {
		case host == nil:
			s.ignored.Add(1)
			continue
		case q.Name.String() != SeedName+".":
			m.RCode = dnsmessage.RCodeNameError
		case q.Type == dnsmessage.TypeA:
			m.Answers = []dnsmessage.Resource{{
				Header: dnsmessage.ResourceHeader{Name: q.Name, Class: q.Class},
				Body:   &dnsmessage.AResource{A: [4]byte(net.ParseIP(host.IP).To4())},
			}}
		}
		m.Response, m.Authoritative, m.Additionals = true, true, nil
		if reply, err := m.Pack(); err == nil {
			_, _ = conn.WriteTo(reply, from) // the resolver asks again
		}
	}
}
