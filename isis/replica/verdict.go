package replica

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/replica/internal/codec"
	"github.com/isis-go/toolkit/isis/replica/internal/quorum"
)

// verdict is what the replies to a Verify show.
type verdict struct {
	compared int // replicas
	index    uint64
	diverged error
	unstable []string // fields that could not be compared
}

// votes are the replicas that gave each value for one field.
type votes map[[16]byte][]isis.ProcessID

// indexField stands for how many operations have run, which differs if guards do.
const indexField = "\x00"

// compare goes field by field, among the replicas that have each, since they may run different versions of the Type.
func compare(group string, replies []reply) (v verdict) {
	fields, marshaled := map[string]votes{}, map[string]bool{}
	vote := func(field string, value [16]byte, from isis.ProcessID) {
		if fields[field] == nil {
			fields[field] = votes{}
		}
		fields[field][value] = append(fields[field][value], from)
	}
	for _, r := range replies {
		if r.Failure != "" {
			continue
		}
		v.compared, v.index = v.compared+1, max(v.index, r.Index)
		vote(indexField, [16]byte(fmt.Appendf(nil, "%016x", r.Index)), r.from)
		for _, part := range r.Parts {
			vote(part.Path, part.Sum, r.from)
			if marshaled[part.Path] = part.Marshaled; part.Unstable && !slices.Contains(v.unstable, part.Path) {
				v.unstable = append(v.unstable, part.Path)
			}
		}
	}
	var differing []string
	var odd []isis.ProcessID
	against, advice := "the majority", ""
	for _, field := range slices.Sorted(maps.Keys(fields)) {
		if len(fields[field]) == 1 || slices.Contains(v.unstable, field) {
			continue
		}
		outvoted, byMajority := fields[field].outvoted()
		if differing, odd = append(differing, field), append(odd, outvoted...); !byMajority {
			against = "each other"
		}
		if marshaled[field] {
			advice = ", or does a MarshalBinary give other bytes for an equal value"
		}
	}
	if differing != nil {
		slices.SortFunc(odd, isis.ProcessID.Compare)
		v.diverged = fmt.Errorf("%w: at index %d of group %q, these differ from %s in %s: %s. Does an operation use "+
			"the clock, randomness or map order, has one changed its meaning%s?", ErrDiverged, v.index, group, against,
			describeFields(differing), quorum.Describe(group, slices.Compact(odd)...), advice)
	}
	return v
}

// outvoted returns all the replicas but those of a majority, if there is one.
func (vs votes) outvoted() (odd []isis.ProcessID, byMajority bool) {
	all := slices.Concat(slices.Collect(maps.Values(vs))...)
	for _, alike := range vs {
		if 2*len(alike) > len(all) {
			return slices.DeleteFunc(all, func(p isis.ProcessID) bool { return slices.Contains(alike, p) }), true
		}
	}
	return all, false
}

func describeFields(paths []string) string {
	var names []string
	for _, path := range paths[:min(len(paths), 8)] {
		switch path {
		case indexField:
			names = append(names, "how many operations have run")
		case "":
			names = append(names, "the state")
		default:
			names = append(names, "field "+path)
		}
	}
	return strings.Join(names, ", ")
}

// differingFields compares two digests of one type.
func differingFields(a, b []codec.Part) (fields []string) {
	for _, x := range a {
		differs := func(y codec.Part) bool { return x.Path == y.Path && x.Sum != y.Sum && !x.Unstable && !y.Unstable }
		if slices.ContainsFunc(b, differs) {
			fields = append(fields, x.Path)
		}
	}
	return fields
}
