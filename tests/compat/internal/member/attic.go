package member

import (
	"context"
	"fmt"
	"time"

	"github.com/isis-go/toolkit/isis/replica"
)

// attic can hold what the release stores, and then cannot open.
type attic struct {
	Counts  map[string]int `json:",omitempty"`
	Shelves map[string]shelf
	Chain   *link
	Far     time.Time
}

type shelf struct {
	Counts map[string]int `json:",omitempty"`
}

type link struct {
	N    uint8
	Next *link
}

var (
	atticType = replica.Type[attic]{Init: func(a *attic) { a.Counts = map[string]int{} }}

	changeAttic = replica.Define(&atticType, "change", func(a *attic, _ replica.Call, how string) (struct{}, error) {
		switch how {
		case "count":
			a.Counts["x"]++
		case "shelve":
			a.Shelves = map[string]shelf{"top": {Counts: map[string]int{}}}
		case "count-on-shelf":
			a.Shelves["top"].Counts["x"]++
		case "chain":
			for i := range 70_000 {
				a.Chain = &link{uint8(i % 7), a.Chain}
			}
		case "postpone":
			a.Far = time.Date(12345, 6, 7, 8, 9, 10, 11, time.UTC)
		default:
			return struct{}{}, fmt.Errorf("there is no change %q", how)
		}
		return struct{}{}, nil
	})
	padAttic = definePad(&atticType)
)

func joinAttic(ctx context.Context, c Config) (Verbs, error) {
	r, err := openType(ctx, c, &atticType)
	if err != nil {
		return nil, err
	}
	return Verbs{
		"add": each(func(ctx context.Context, how string) error {
			if how == Snapshot {
				return padAttic(ctx, r)
			}
			_, err := changeAttic.Do(ctx, r, how)
			return err
		}),
		"list": listing(r, func(a *attic) string {
			var links, sum int64
			for l := a.Chain; l != nil; l = l.Next {
				links++
				sum += links * int64(l.N)
			}
			rest := *a
			rest.Chain = nil
			return fmt.Sprintf("%s and %d links that weigh %d", Describe(rest), links, sum)
		}),
		"leave": simply(func(context.Context) error { return r.Close() }),
	}, nil
}
