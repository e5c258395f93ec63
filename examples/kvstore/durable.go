package kvstore

import (
	"context"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/replica"
)

type (
	table map[string]string
	pair  struct{ Key, Value string }
)

var (
	tableType = replica.Type[table]{Init: func(t *table) { *t = table{} }}

	put = replica.Define(&tableType, "put", func(t *table, _ replica.Call, p pair) (struct{}, error) {
		(*t)[p.Key] = p.Value
		return struct{}{}, nil
	})
)

// Durable is one of three copies of a map on disk.
type Durable struct{ replica *replica.Replica[table] }

// OpenDurable returns once the map serves. That takes all three copies the first time, and any two after that.
func OpenDurable(ctx context.Context, host isis.Host, dir string) (*Durable, error) {
	r, err := replica.Open(ctx, host, "kv/durable", &tableType, replica.Durable(dir), replica.Copies(3))
	if err != nil {
		return nil, err
	}
	return &Durable{r}, nil
}

// Put returns once two copies have the value on disk.
func (d *Durable) Put(ctx context.Context, key, value string) error {
	_, err := put.Do(ctx, d.replica, pair{key, value})
	return err
}

// Get sees every Put that has returned, at any copy.
func (d *Durable) Get(ctx context.Context, key string) (value string, ok bool, err error) {
	err = d.replica.Read(ctx, func(t *table) { value, ok = (*t)[key] }, replica.Linearizable())
	return value, ok, err
}

// Close leaves the group. The copy keeps its data, and its seat among the three.
func (d *Durable) Close() error { return d.replica.Close() }
