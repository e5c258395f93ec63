package quorum

import (
	"fmt"
	"slices"
	"strings"

	"github.com/isis-go/toolkit/isis"
)

// Copy is one durable replica's directory.
type Copy struct {
	ID   string
	Site string // where it last ran
}

// Config is what one replica was opened with.
type Config struct {
	Group    string
	Copy     string // its directory's ID; empty in memory
	Observer bool
	Founders int
	Copies   int // 0 unless it asks for seats
}

// ProcessName is what the replica's processes are called. So each view records which directories are in it. An
// observer's name has no ID, and so even replicas of the first release never wait for it.
func (c Config) ProcessName() string {
	switch {
	case c.Observer:
		return c.Group + observerSuffix
	case c.Copy != "":
		return c.Group + "#" + c.Copy
	}
	return c.Group
}

const observerSuffix = "~observer"

// DamagedSuffix follows the ID of a damaged copy in its process's name. The ID may be another's, who is then no twin.
const DamagedSuffix = " damaged"

// CopyOf tells whether p is a durable replica of the group, other than an observer.
func CopyOf(group string, p isis.ProcessID) (c Copy, durable bool) {
	id, durable := strings.CutPrefix(p.Name(), group+"#")
	if !durable {
		return Copy{}, false
	}
	return Copy{ID: id, Site: p.Site()}, true
}

// CopiesAmong returns the copies that CopyOf finds.
func CopiesAmong(group string, members []isis.ProcessID) (copies []Copy) {
	for _, p := range members {
		if c, durable := CopyOf(group, p); durable {
			copies = append(copies, c)
		}
	}
	return copies
}

// IsReplica tells a replica of any sort from a process that has merely joined its group.
func IsReplica(group string, p isis.ProcessID) bool {
	_, durable := CopyOf(group, p)
	return durable || p.Name() == group || p.Name() == group+observerSuffix
}

// Describe names replicas for people.
func Describe(group string, replicas ...isis.ProcessID) string {
	var names []string
	for _, p := range replicas {
		if c, durable := CopyOf(group, p); durable {
			names = append(names, fmt.Sprintf("copy %s on site %q", c.ID, c.Site))
		} else {
			names = append(names, fmt.Sprintf("replica %v on site %q", p, p.Site()))
		}
	}
	return strings.Join(names, ", ")
}

func has(copies []Copy, id string) bool {
	return slices.ContainsFunc(copies, func(c Copy) bool { return c.ID == id })
}

// union keeps the first mention of each copy.
func union(lists ...[]Copy) (all []Copy) {
	for _, c := range slices.Concat(lists...) {
		if !has(all, c.ID) {
			all = append(all, c)
		}
	}
	return all
}
