package main

import (
	"bytes"
	"context"
	"fmt"
	"sync"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/tests/bench/workload"
)

// toolkit uses the public API, with default settings.
type toolkit struct {
	spec    workload.Spec
	process *isis.Process
	cast    func(context.Context, isis.Dest, []byte, ...isis.Option) error
	options []isis.Option
}

const benchGroup = "bench"

func openToolkit(spec workload.Spec, deliver func([]byte)) (workload.System, error) {
	p, err := attach(spec)
	if err != nil {
		return nil, err
	}
	t := &toolkit{spec: spec, process: p, cast: p.ABCast}
	switch spec.Variant {
	case "cbcast":
		t.cast = p.CBCast
	case "gbcast":
		t.cast = p.GBCast
	case "sequenced":
		t.options = []isis.Option{isis.Sequenced()}
	case "optimistic":
		t.options = []isis.Option{isis.Optimistic()}
	}

	handler := isis.Handler{Message: func(_ context.Context, m *isis.Message) { deliver(m.Body) }}
	if spec.Mode == workload.Operate {
		handler.Message = func(_ context.Context, m *isis.Message) {
			if m.IsCall() {
				workload.Check(m.Reply(nil))
			}
		}
	}
	complete := make(chan struct{})
	once := sync.OnceFunc(func() { close(complete) })
	handler.View = func(_ context.Context, v isis.View) {
		if len(v.Members) == len(spec.Addrs) {
			once()
		}
	}
	if _, err := p.Join(context.Background(), benchGroup, handler); err != nil {
		return nil, err
	}
	<-complete
	return t, nil
}

func attach(spec workload.Spec) (*isis.Process, error) {
	if spec.Socket != "" {
		return isis.Dial(context.Background(), spec.Socket, "member")
	}
	cfg := isis.Config{Name: fmt.Sprint("m", spec.Self), Listen: spec.Addrs[spec.Self], Seeds: spec.Addrs, Expect: len(spec.Addrs)}
	if spec.TLS {
		cfg.Secret = bytes.Repeat([]byte("for a benchmark on loopback only"), 2)
	}
	site, err := isis.Start(context.Background(), cfg)
	if err != nil {
		return nil, err
	}
	return site.Attach("member")
}

func (t *toolkit) Send(body []byte) error {
	return t.cast(context.Background(), isis.To(benchGroup), body, t.options...)
}

// Operate joins and leaves a group, or else is the paper's experiment: take a replicated write lock, then make five
// updates, either waiting for every copy to confirm each one or not.
func (t *toolkit) Operate() error {
	ctx, to, update := context.Background(), isis.To(benchGroup), make([]byte, t.spec.Size)
	if t.spec.Variant == "join" {
		g, err := t.process.Join(ctx, "passing", isis.Handler{})
		if err != nil {
			return err
		}
		return g.Leave(ctx)
	}
	_, err := t.process.Call(ctx, isis.ABCAST, to, update, isis.All)
	for i := 0; i < 5 && err == nil; i++ {
		if t.spec.Variant == "synchronous" {
			_, err = t.process.Call(ctx, isis.CBCAST, to, update, isis.All)
		} else {
			err = t.process.CBCast(ctx, to, update)
		}
	}
	return err
}
