package member

import (
	"context"
	"math"
	"net/url"
	"time"

	"github.com/isis-go/toolkit/isis/replica"
)

// ordinary has the ways of shaping a type that the release copies faithfully, beyond those of a record.
type ordinary struct {
	Numbers
	*Owner
	unexported

	ByNumber int    `cbor:"7,keyasint"`
	Both     string `cbor:"c"           json:"j"`
	Omitted  []int  `json:"omitted,omitempty"`
	Zeroed   int    // Init sets it, and must not do so again
	Dropped  *int   // likewise

	Twice    **string
	Pointers map[string]*Owner
	Keys     map[Owner][]*int
	Nested   [][]string

	UTC, Offset, Never time.Time
	When               *time.Time
	OnlyTime           struct{ time.Time }

	Binary  sealed
	Sealed  map[sealed]*sealed
	URL     *url.URL
	CBOR    small
	NotText worded
}

// Owner is embedded by a pointer.
type Owner struct {
	Login string `json:"login"`
}

type unexported struct{ Promoted bool }

type sealed struct{ secret string }

func (s sealed) MarshalBinary() ([]byte, error)  { return []byte(s.secret), nil }
func (s *sealed) UnmarshalBinary(b []byte) error { s.secret = string(b); return nil }

// small is below 24, and so its own CBOR.
type small struct{ N byte }

func (s small) MarshalCBOR() ([]byte, error)  { return []byte{s.N}, nil }
func (s *small) UnmarshalCBOR(b []byte) error { s.N = b[0]; return nil }

// worded has a text form that loses its field. The release did not use it.
type worded struct{ N int }

func (worded) MarshalText() ([]byte, error) { return []byte("some"), nil }
func (*worded) UnmarshalText([]byte) error  { return nil }

func newOrdinary(name string) ordinary {
	at := time.Date(1987, 2, 1, 3, 4, 5, 6, time.UTC)
	return ordinary{
		Numbers: Numbers{-1, 1, math.Inf(-1), 0.1}, Owner: &Owner{name}, unexported: unexported{true},
		ByNumber: 7, Both: name, Omitted: []int{0},
		Twice: new(&name), Pointers: map[string]*Owner{"nil": nil, "zero": {}, "set": {name}},
		Keys: map[Owner][]*int{{name}: {nil, new(0)}, {}: nil}, Nested: [][]string{nil, {}, {""}},
		// No machine's own zone has this offset, so the time reads the same on all.
		UTC: at, Offset: at.In(time.FixedZone("", 77*60)), When: &at, OnlyTime: struct{ time.Time }{at},
		Binary: sealed{name}, Sealed: map[sealed]*sealed{{"nil"}: nil, {"set"}: {name}},
		URL: &url.URL{Scheme: "file", Path: "/" + name}, CBOR: small{23}, NotText: worded{5},
	}
}

// cabinet holds the latest value in its own fields, which Init touches, and the earlier ones in a slice.
type cabinet struct {
	Latest  ordinary
	Earlier []ordinary
}

var (
	cabinetType = replica.Type[cabinet]{Init: func(c *cabinet) { c.Latest.Zeroed, c.Latest.Dropped = 1, new(1) }}

	file = replica.Define(&cabinetType, "file", func(c *cabinet, _ replica.Call, o ordinary) (struct{}, error) {
		c.Latest, c.Earlier = o, append(c.Earlier, c.Latest)
		return struct{}{}, nil
	})
	padCabinet = definePad(&cabinetType)
)

func joinCabinet(ctx context.Context, c Config) (Verbs, error) {
	r, err := openType(ctx, c, &cabinetType)
	if err != nil {
		return nil, err
	}
	return Verbs{
		"add": each(func(ctx context.Context, item string) error {
			if item == Snapshot {
				return padCabinet(ctx, r)
			}
			_, err := file.Do(ctx, r, newOrdinary(item))
			return err
		}),
		"list":  listing(r, func(c *cabinet) string { return Describe(*c) }),
		"leave": simply(func(context.Context) error { return r.Close() }),
	}, nil
}
