//go:build unix

package codec

import (
	"bytes"
	"fmt"
	"io"
	"syscall"
	"testing"
	"time"
)

type account struct {
	Owner   string
	Balance int64
	Active  bool
}

type bank struct{ Accounts map[string]account }

func newBank(accounts int) *bank {
	b := &bank{make(map[string]account)}
	for i := range accounts {
		b.Accounts[fmt.Sprintf("account-%07d", i)] = account{fmt.Sprint("owner ", i), int64(i) * 37, true}
	}
	return b
}

func processorTime(b *testing.B) time.Duration {
	var usage syscall.Rusage
	must(b, syscall.Getrusage(syscall.RUSAGE_SELF, &usage))
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}

// measure also reports the rate by the processor's time, which a busy machine disturbs less than the clock.
func measure(b *testing.B, name string, size int, work func() error) {
	b.Run(name, func(b *testing.B) {
		b.ReportAllocs()
		b.SetBytes(int64(size))
		start := processorTime(b)
		for b.Loop() {
			if err := work(); err != nil {
				b.Fatal(err)
			}
		}
		spent := processorTime(b) - start
		b.ReportMetric(float64(size)*float64(b.N)/1e6/spent.Seconds(), "MB/cpu-s")
		b.ReportMetric(float64(spent)/float64(b.N), "cpu-ns/op")
	})
}

func BenchmarkState(b *testing.B) {
	c := coder[bank](b)
	for _, accounts := range []int{10_000, 1_000_000} {
		b.Run(fmt.Sprint(accounts), func(b *testing.B) {
			state := newBank(accounts)
			var stored bytes.Buffer
			must(b, c.Write(&stored, state, newBank(0), Lacked{}, Common))
			data := stored.Bytes()
			measure(b, "Write", len(data), func() error { return c.Write(io.Discard, state, newBank(0), Lacked{}, Full) })
			measure(b, "Digest", len(data), func() error { _, err := c.Digest(state, 1<<30); return err })
			measure(b, "Read", len(data), func() error {
				_, err := c.Read(bytes.NewReader(data), new(bank), newBank(0))
				return err
			})
			measure(b, "LibraryUnsorted", len(data), func() error { _, err := releaseEncoder.Marshal(state); return err })
			measure(b, "LibrarySorted", len(data), func() error { _, err := library.Marshal(state); return err })
			measure(b, "LibraryRead", len(data), func() error { return releaseDecoder.Unmarshal(data, new(bank)) })
		})
	}
}

type transfer struct {
	From, To string
	Amount   int64
	Memo     []byte
}

func BenchmarkArgument(b *testing.B) {
	c, sent := coder[transfer](b), &transfer{"alice", "bob", 1200, []byte("for the rent")}
	data, err := c.Append(nil, sent, Full)
	must(b, err)
	var got transfer
	var used Usage
	measure(b, "Append", len(data), func() error { _, err := c.Append(data[:0], sent, Full); return err })
	measure(b, "Decode", len(data), func() error { got = transfer{}; return c.Decode(data, &got, &used) })
	measure(b, "Accepts", len(data), func() error { return c.Shape().Accepts(data) })
	measure(b, "LibraryEncode", len(data), func() error { _, err := releaseEncoder.Marshal(sent); return err })
	measure(b, "LibraryDecode", len(data), func() error { got = transfer{}; return releaseDecoder.Unmarshal(data, &got) })
}
