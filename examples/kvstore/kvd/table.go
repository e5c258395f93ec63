package main

import (
	"maps"

	"github.com/isis-go/toolkit/isis/replica"
)

// group is stored in every directory and backup, as are the names of the fields and operations below.
const group = "kv"

// table is the replicated state. It is a struct so that a later version can add to it.
type table struct {
	Values map[string][]byte
}

type pair struct {
	Key   string
	Value []byte
}

var tableType = replica.Type[table]{
	Init: func(t *table) {
		t.Values = map[string][]byte{}
	},
	// Operations replace values and never edit one, so a clone may share them.
	Clone: func(t *table) *table {
		return &table{
			Values: maps.Clone(t.Values),
		}
	},
}

var put = replica.Define(&tableType, "put", func(t *table, _ replica.Call, p pair) (struct{}, error) {
	t.Values[p.Key] = p.Value
	return struct{}{}, nil
})

var remove = replica.Define(&tableType, "delete", func(t *table, _ replica.Call, key string) (struct{}, error) {
	delete(t.Values, key)
	return struct{}{}, nil
})
