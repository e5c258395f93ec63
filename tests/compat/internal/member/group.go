package member

import (
	"context"
	"errors"
	"strings"
	"sync"

	"github.com/isis-go/toolkit/isis"
)

func joinGroup(ctx context.Context, p *isis.Process, name string) (Verbs, error) {
	var state items
	group, err := p.Join(ctx, name, isis.Handler{
		Message: func(_ context.Context, m *isis.Message) {
			if m.IsCall() { // a reply that fails is missed by the caller
				_ = m.Reply([]byte(p.ID().Name() + ":" + m.Kind.String() + ":" + m.Label))
			} else {
				state.add(string(m.Body) + "/" + m.Kind.String())
			}
		},
		Snapshot: state.snapshot, Restore: state.restore,
	})
	if err != nil {
		return nil, err
	}
	failed := make(chan string, 1)
	var first sync.Once
	_, err = p.Watch(name, func(_ context.Context, v isis.View) {
		for _, id := range v.Failed {
			first.Do(func() { failed <- id.Name() })
		}
	})
	to := isis.To(name)
	return Verbs{
		"add": each(func(ctx context.Context, item string) error {
			if strings.HasSuffix(item, "5") {
				return p.GBCast(ctx, to, []byte(item))
			}
			return errors.Join(p.ABCast(ctx, to, []byte(item)), p.Flush(ctx))
		}),
		"list": state.list,
		// call asks all members with each primitive, under a label.
		"call": func(ctx context.Context, label string) (string, error) {
			var bodies []string
			for _, kind := range []isis.Kind{isis.CBCAST, isis.ABCAST, isis.GBCAST} {
				replies, err := p.Call(ctx, kind, to, nil, isis.All, isis.Label(label))
				if err != nil {
					return "", err
				}
				for _, r := range replies {
					bodies = append(bodies, string(r.Body))
				}
			}
			return sorted(bodies), nil
		},
		// failed names the first member that a watch saw fail.
		"failed": func(context.Context, string) (string, error) { return <-failed, nil },
		"leave":  simply(group.Leave),
	}, err
}
