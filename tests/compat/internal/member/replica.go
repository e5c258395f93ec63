package member

import (
	"context"
	"errors"
	"fmt"
	"math"
	"net/netip"
	"reflect"
	"slices"
	"strings"
	"time"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/replica"
)

// record has a field of each kind that the release can copy. All of them follow from its name.
type record struct {
	Name string
	Numbers
	Tagged     bool `json:"json_name"`
	Renamed    bool `cbor:"cbor_name"`
	Omitted    int  `json:",omitempty"`
	NotUTF8    string
	Bytes      []byte
	Nil, Empty []int
	Array      [2]byte
	Map        map[int16]string
	Pointer    *int
	Time       time.Time
	Duration   time.Duration
	Addr       netip.Addr // has MarshalBinary
}

// Numbers is embedded in a record.
type Numbers struct {
	Int     int64
	Uint    uint64
	Float   float64
	Float32 float32
}

// newRecord makes a large one if the name starts with "large", so that a few of them have a journal compacted.
func newRecord(name string) record {
	r := record{
		Name: name, Numbers: Numbers{math.MinInt64, math.MaxUint64, math.Pi, 0.1}, Tagged: true, Renamed: true,
		NotUTF8: "\xff" + name, Bytes: []byte(name), Empty: []int{}, Array: [2]byte{1, 2},
		Map: map[int16]string{-1: name, 1: ""}, Pointer: new(int),
		Time: time.Date(1987, 2, 1, 3, 4, 5, 6, time.UTC), Duration: time.Hour, Addr: netip.IPv6Loopback(),
	}
	if strings.HasPrefix(name, "large") {
		r.Bytes = make([]byte, 256<<10)
	}
	return r
}

type stock struct {
	Entries []entry
	Members []isis.ProcessID
}

type entry struct {
	Record record
	Call   replica.Call
}

var (
	stockType = replica.Type[stock]{OnChange: func(s *stock, c replica.Change) { s.Members = slices.Clone(c.Members) }}

	addRecord = replica.Define(&stockType, "add", appendRecord)
	// follow waits for the record that its argument is named after.
	follow = replica.DefineGuarded(&stockType, "follow", func(s *stock, _ replica.Call, r record) bool {
		return slices.ContainsFunc(s.Entries, func(e entry) bool { return follower(e.Record.Name) == r.Name })
	}, appendRecord)
)

func follower(item string) string { return "after-" + item }

func appendRecord(s *stock, c replica.Call, r record) (int, error) {
	if !slices.Contains(s.Members, c.From) {
		return 0, fmt.Errorf("%v is not among the members %v", c.From, s.Members)
	}
	s.Entries = append(s.Entries, entry{r, c})
	return len(s.Entries), nil
}

func joinReplica(ctx context.Context, c Config) (Verbs, error) {
	r, err := openType(ctx, c, &stockType)
	if err != nil {
		return nil, err
	}
	return Verbs{
		"add": each(func(ctx context.Context, item string) error {
			_, err := addRecord.Do(ctx, r, newRecord(item))
			return err
		}),
		"list": func(ctx context.Context, _ string) (string, error) {
			var entries []entry
			err := r.Read(ctx, func(s *stock) { entries = slices.Clone(s.Entries) }, replica.Linearizable())
			var list []string
			for _, e := range entries {
				if !reflect.DeepEqual(e.Record, newRecord(e.Record.Name)) {
					return "", fmt.Errorf("a record has changed: %.500s", fmt.Sprintf("%#v", e.Record))
				}
				list = append(list, fmt.Sprintf("%s/%d,%d,%v", e.Record.Name, e.Call.Epoch, e.Call.Index, e.Call.From))
			}
			return strings.Join(list, " "), err
		},
		// follow leaves an operation waiting, which adds "after-ITEM" once the item is there.
		"follow": each(func(ctx context.Context, item string) error {
			_, err := follow.Start(ctx, r, newRecord(follower(item)))
			return err
		}),
		// withdraw is follow, cancelled while it waits.
		"withdraw": each(func(ctx context.Context, item string) error {
			pending, err := follow.Start(ctx, r, newRecord(follower(item)))
			if err != nil {
				return err
			}
			pending.Cancel()
			if _, err := pending.Result(); !errors.Is(err, replica.ErrWithdrawn) {
				return fmt.Errorf("it was not withdrawn: %w", err)
			}
			return nil
		}),
		"leave": simply(func(context.Context) error { return r.Close() }),
	}, nil
}
