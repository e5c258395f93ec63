//go:build linux

package main

import (
	"errors"
	"io"
	"net"
	"os"
	"time"
)

// Each site serves bare TCP beside the toolkit, for the baselines.
const (
	echoPort = "7"
	sinkPort = "9"
)

// Reading is a count of bytes at an instant.
type Reading struct {
	Bytes int64
	At    time.Time
}

func (s *Site) serveBare(ip string) error {
	return errors.Join(serve(ip, echoPort, echo), serve(ip, sinkPort, s.sink))
}

func serve(ip, port string, handle func(net.Conn)) error {
	l, err := net.Listen("tcp", net.JoinHostPort(ip, port))
	if err != nil {
		return err
	}
	go func() {
		for conn, err := l.Accept(); err == nil; conn, err = l.Accept() {
			handle(conn)
			_ = conn.Close()
		}
	}()
	return nil
}

func echo(conn net.Conn) { _, _ = io.Copy(conn, conn) }

func (s *Site) sink(conn net.Conn) {
	for buffer := make([]byte, 1<<20); ; {
		n, err := conn.Read(buffer)
		if s.sunk.Add(int64(n)); err != nil {
			return
		}
	}
}

// Sunk counts the bytes that have been poured into this site.
func (s *Site) Sunk(_ None, r *Reading) error {
	*r = Reading{s.sunk.Load(), time.Now()}
	return nil
}

// Flow is bare TCP to another site, for a time.
type Flow struct {
	IP  string
	For time.Duration
}

// Ping times round trips of a small message, one at a time, and at least one.
func (s *Site) Ping(f Flow, took *[]time.Duration) error {
	conn, err := net.Dial("tcp", net.JoinHostPort(f.IP, echoPort))
	if err != nil {
		return err
	}
	defer conn.Close()
	body := make([]byte, small)
	for end := time.Now().Add(f.For); len(*took) == 0 || time.Now().Before(end); {
		began := time.Now()
		if _, err := conn.Write(body); err != nil {
			return err
		}
		if _, err := io.ReadFull(conn, body); err != nil {
			return err
		}
		*took = append(*took, time.Since(began))
	}
	return nil
}

// Pour writes as fast as the link allows.
func (s *Site) Pour(f Flow, _ *None) error {
	conn, err := net.Dial("tcp", net.JoinHostPort(f.IP, sinkPort))
	if err != nil {
		return err
	}
	defer conn.Close()
	body := make([]byte, bulky)
	for err = conn.SetDeadline(time.Now().Add(f.For)); err == nil; {
		_, err = conn.Write(body)
	}
	if errors.Is(err, os.ErrDeadlineExceeded) {
		return nil
	}
	return err
}
