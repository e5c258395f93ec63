package node_test

import (
	"context"
	"errors"
	"io"
	"net"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/isis-go/toolkit/internal/site/memnet"
	"github.com/isis-go/toolkit/internal/site/seam"
	"github.com/isis-go/toolkit/isis"
)

// patience is for a starved machine. These tests run on real time, so they assert no speed.
const patience = 30 * time.Second

func start(t testing.TB, cfg isis.Config) *isis.Site {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	site, err := isis.Start(ctx, cfg)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := site.Close(); err != nil {
			t.Error(err)
		}
	})
	return site
}

func startTrio(t testing.TB, cfg isis.Config) []*isis.Site {
	first := start(t, cfg)
	cfg.Seeds = []string{first.Addr()}
	return []*isis.Site{first, start(t, cfg), start(t, cfg)}
}

func TestOverTCP(t *testing.T) {
	for mode, key := range map[string][]byte{"plain": nil, "tls": secret("x")} {
		t.Run(mode, func(t *testing.T) {
			// So long that only a refusal can explain the last view.
			sites := startTrio(t, isis.Config{Secret: key, FailAfter: 10 * patience})
			together(t, patience, sites...)
			sender, receiver := join(t, sites[1]), join(t, sites[2])
			for _, size := range []int{0, 100, 70 << 10, 16 << 20} {
				sender.cast(t, strings.Repeat("x", size))
				receiver.expect(t, strings.Repeat("x", size))
			}
			seam.Node(sites[0]).Crash()
			together(t, patience, sites[1:]...)
		})
	}
}

func TestGarbageIsDroppedWithSampledLogs(t *testing.T) {
	for _, key := range [][]byte{nil, secret("x")} {
		log, logged := observed()
		site := start(t, isis.Config{Secret: key, Logger: log})
		garbage := []string{"GET / HTTP/1.1\r\nHost: a\r\n\r\n", "\xff\xff\xff\xff\xff\xff", "ISIS\x00\xff\xff", "ISIS\x01not TLS at all"}
		for i := range 100 {
			c, err := net.DialTimeout("tcp", site.Addr(), patience)
			if err != nil {
				t.Fatal(err)
			}
			_ = c.SetDeadline(time.Now().Add(patience))
			_, _ = io.WriteString(c, garbage[i%len(garbage)])
			if _, err := io.ReadAll(c); errors.Is(err, os.ErrDeadlineExceeded) {
				t.Fatalf("%q was not dropped", garbage[i%len(garbage)])
			}
			c.Close()
		}
		within(t, patience, func() string {
			if s := site.Status(); s.Counters.Rejected != 100 || s.Counters.Views != 1 {
				return "not all were counted, or the view changed"
			}
			return ""
		})
		if lines := strings.Count(logged(), "\n"); lines > 40 {
			t.Fatalf("%d lines were logged", lines)
		}
	}
}

func TestStartSaysWhatItWaitedFor(t *testing.T) {
	inWorld(t, func(w world) {
		site := w.open(1, isis.Config{Seeds: seeds(1, 2, 3), Expect: 3})
		ctx, cancel := context.WithTimeout(w.Context(), time.Minute)
		defer cancel()
		mustContain(w.T, site.Ready(ctx), `"s1"`, "192.0.2.2:7400: connection refused", "deadline exceeded")
		if err := site.Close(); err != nil {
			w.Fatal(err)
		}
	})
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := isis.Start(ctx, isis.Config{Expect: 2}); !errors.Is(err, context.Canceled) {
		t.Fatal(err)
	}
}

func TestABadConfigNamesTheFieldAndTheRemedy(t *testing.T) {
	taken := start(t, isis.Config{}).Addr()
	for want, cfg := range map[string]isis.Config{
		"Name|limit is 255":              {Name: strings.Repeat("n", 256)},
		"Name|printable":                 {Name: "a\n"},
		"Name|keep its name":             {DataDir: t.TempDir()},
		"Cluster|printable":              {Cluster: "\xff"},
		"Listen|bad port":                {Listen: "127.0.0.1:http"},
		"Listen|free port":               {Listen: taken},
		"Listen|Config.Secret":           {Listen: ":0"},
		"Listen|Config.Insecure":         {Listen: "192.0.2.1"},
		"Advertise|other sites can dial": {Advertise: "0.0.0.0:1"},
		"Seeds|HOST:PORT":                {Seeds: []string{"tcp://a"}},
		"Expect|at most 64":              {Expect: 65},
		"Expect|use at least 3":          {Expect: 2, Seeds: []string{"a,b,c,d"}},
		"Expect|use at least 2":          {Expect: 1, Seeds: []string{taken}},
		"FailAfter|at least":             {FailAfter: 2},
		"StallAfter|use 0":               {StallAfter: -1},
		"Secret|at least 32":             {Secret: []byte("hunter2")},
		"AcceptSecret|at least 32":       {Secret: secret("x"), AcceptSecret: []byte("hunter2")},
		"AcceptSecret|Config.Secret too": {AcceptSecret: secret("x")},
	} {
		// In memory, so that a check that let one through would reach nothing.
		if !strings.Contains(want, "free port") {
			seam.SetNetwork(&cfg, memnet.New(0).Host(ip(1)))
		}
		_, err := isis.Open(cfg)
		checkRefusal(t, err, want)
	}
}

func checkRefusal(t *testing.T, err error, want string) {
	t.Helper()
	field, remedy, _ := strings.Cut(want, "|")
	if mustContain(t, err, "isis: Config."+field+":", remedy); strings.Contains(err.Error(), "hunter2") {
		t.Fatal("the secret shows:", err)
	}
}

// BenchmarkIdleABCast is the time from a cast to its delivery at the sender, with three sites in this one process.
func BenchmarkIdleABCast(b *testing.B) {
	delivered := make(chan struct{}, 1)
	var p *isis.Process
	for i, site := range startTrio(b, isis.Config{}) {
		var h isis.Handler
		if i == 2 {
			h.Message = func(context.Context, *isis.Message) { delivered <- struct{}{} }
		}
		var err error
		if p, err = site.Attach("p"); err == nil {
			_, err = p.Join(b.Context(), "g", h)
		}
		if err != nil {
			b.Fatal(err)
		}
	}
	to, body := isis.To("g"), make([]byte, 100)
	b.ReportAllocs()
	for b.Loop() {
		if err := p.ABCast(b.Context(), to, body); err != nil {
			b.Fatal(err)
		}
		<-delivered
	}
}
