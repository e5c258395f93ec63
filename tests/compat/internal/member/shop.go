package member

import (
	"context"
	"errors"
	"time"

	"github.com/isis-go/toolkit/isis/replica"
)

// Shop is the older version of a state. Tests embed it in a newer one.
type Shop struct {
	Orders []Order
	Signed Stamp
}

// Order is the older version of an argument.
type Order struct {
	Item  string
	Due   time.Time
	Stamp Stamp
}

// Stamp is a type that the release accepts, and of which it copies only the time.
type Stamp struct {
	time.Time
	By string
}

// Take is the operation "order".
func (s *Shop) Take(_ replica.Call, o Order) (struct{}, error) {
	s.Orders = append(s.Orders, o)
	return struct{}{}, nil
}

// Sign is the operation "sign". From an argument that the release can copy, it makes a state that the release cannot.
func (s *Shop) Sign(_ replica.Call, by string) (struct{}, error) {
	s.Signed = Stamp{time.Unix(1e9, 0).UTC(), by}
	return struct{}{}, nil
}

var (
	shopType replica.Type[Shop]

	takeOrder = replica.Define(&shopType, "order", (*Shop).Take)
	sign      = replica.Define(&shopType, "sign", (*Shop).Sign)
	renew     = replica.Define(&shopType, "renew", func(s *Shop, c replica.Call, from time.Time) (struct{}, error) {
		return s.Take(c, Order{Item: "renewal", Due: from.AddDate(0, 6, 0)})
	})
)

func joinShop(ctx context.Context, c Config) (Verbs, error) {
	r, err := openType(ctx, c, &shopType)
	if err != nil {
		return nil, err
	}
	return Verbs{
		"add": each(func(ctx context.Context, item string) error {
			_, err := takeOrder.Do(ctx, r, Order{Item: item})
			return err
		}),
		"sign": each(func(ctx context.Context, by string) error {
			_, err := sign.Do(ctx, r, by)
			return err
		}),
		// renew sends what time.Now would give at a local time, and adds an order that is due six months later.
		"renew": each(func(ctx context.Context, local string) error {
			at, err := time.ParseInLocation("2006-01-02T15", local, time.Local)
			if now := time.Now(); err == nil {
				_, err = renew.Do(ctx, r, now.Add(at.Sub(now)))
			}
			return err
		}),
		"verify": simply(func(ctx context.Context) error {
			if v, ok := any(r).(interface{ Verify(context.Context) error }); ok {
				return v.Verify(ctx)
			}
			return errors.ErrUnsupported
		}),
		"list":  listing(r, func(s *Shop) string { return Describe(*s) }),
		"leave": simply(func(context.Context) error { return r.Close() }),
	}, nil
}
