package replica

import (
	"fmt"

	"github.com/isis-go/toolkit/isis/replica/internal/journal"
)

// entryName names an operation or a change of membership alike at every copy. The life of the group is a part of it, so
// a name that is left in a program's settings never fits another entry, even after a restore.
type entryName struct {
	index uint64
	life  uint32
}

const entryNameFormat = "%d-%08x"

func (n entryName) String() string { return fmt.Sprintf(entryNameFormat, n.index, n.life) }

func parseEntryNames(names []string) (map[entryName]bool, error) {
	parsed := map[entryName]bool{}
	for _, name := range names {
		var n entryName
		if _, err := fmt.Sscanf(name, entryNameFormat, &n.index, &n.life); err != nil || n.String() != name {
			return nil, fmt.Errorf("the option Skip needs the name of an entry, such as %v, and not %.40q; "+
				"the directory's file %s gives it", entryName{1207, 0x9f3ac01d}, name, journal.TraceName)
		}
		parsed[n] = true
	}
	return parsed, nil
}

func (m *machine[S]) nameOf(index uint64) entryName {
	return entryName{index, uint32(m.point().Life >> 32)}
}

// skipped returns an error for an entry that the operator has named.
func (m *machine[S]) skipped(op string, index uint64) error {
	if len(m.skip) == 0 || !m.skip[m.nameOf(index)] {
		return nil
	}
	err := fmt.Errorf("replica: %s was skipped, as the option Skip asks", describeEntry("", op, m.nameOf(index)))
	m.upsetAt = max(index, m.Index)
	m.report(err)
	return err
}

func (m *machine[S]) entering(op string, index uint64) {
	m.trace.Enter(func() string { return describeEntry("", op, m.nameOf(index)) })
}

// startTrace reports what an earlier one left.
func (r *Replica[S]) startTrace(dir journal.Dir, entries journal.Index) {
	var left string
	if r.program.trace, left = journal.StartTrace(dir, entries); left != "" && len(r.skip) == 0 {
		r.faults.report(fmt.Errorf("replica: the last process to open directory %s ended while it applied %s. "+
			"If that killed it, give every copy the option Skip with the entry's name", r.dir, left))
	}
}
