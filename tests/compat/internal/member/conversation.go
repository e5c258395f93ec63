package member

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/conversation"
)

// tick is a commuting message. Each item is listed with the number of ticks that were executed before it.
const tick = "tick"

func joinConversation(ctx context.Context, p *isis.Process, name string) (Verbs, error) {
	var state items
	c, err := conversation.Join(ctx, p, name, conversation.Handler{
		Execute:  func(_ context.Context, m *conversation.Message) { state.add(string(m.Body)) },
		Snapshot: state.snapshot, Restore: state.restore,
	})
	if err != nil {
		return nil, err
	}
	return Verbs{
		"add": each(func(ctx context.Context, item string) error {
			return errors.Join(c.Send(ctx, []byte(tick), conversation.Commutes()), c.Send(ctx, []byte(item)), p.Flush(ctx))
		}),
		"list": func(ctx context.Context, _ string) (string, error) {
			executed, err := state.list(ctx, "")
			var list []string
			for i, word := range strings.Fields(executed) {
				if word != tick {
					list = append(list, fmt.Sprint(word, "/", i-len(list)))
				}
			}
			return strings.Join(list, " "), err
		},
		// before lists the items that precede one in the graph.
		"before": func(_ context.Context, item string) (string, error) {
			all := c.Graph().Messages()
			i := slices.IndexFunc(all, func(m *conversation.Message) bool { return string(m.Body) == item })
			if i < 0 {
				return "", fmt.Errorf("the graph lacks %s", item)
			}
			var list []string
			for _, m := range all {
				if !m.Commutes() && m.Precedes(all[i]) {
					list = append(list, string(m.Body))
				}
			}
			return strings.Join(list, " "), nil
		},
		"leave": simply(c.Leave),
	}, nil
}
