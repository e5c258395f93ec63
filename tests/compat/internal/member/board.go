package member

import (
	"context"
	"errors"
	"strings"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/board"
)

func joinBoard(ctx context.Context, p *isis.Process, name string, order board.Order) (Verbs, error) {
	b, err := board.Open(ctx, p, name, order)
	if err != nil {
		return nil, err
	}
	return Verbs{
		// All members also post to "latest", where the same post must win everywhere, and to an entry that they delete.
		"add": each(func(ctx context.Context, item string) error {
			return errors.Join(b.Post(ctx, "item "+item, []byte(item)), b.Post(ctx, "latest", []byte(item)),
				b.Post(ctx, "item deleted", []byte("deleted")), b.Delete(ctx, "item deleted"), p.Flush(ctx))
		}),
		"list": func(context.Context, string) (string, error) {
			latest, _ := b.Get("latest")
			var list []string
			for _, e := range b.List("item ") {
				list = append(list, string(e.Value)+"/"+e.From.Name()+","+string(latest.Value))
			}
			return strings.Join(list, " "), nil
		},
		"leave": simply(b.Close),
	}, nil
}
