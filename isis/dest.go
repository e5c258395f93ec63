package isis

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/port"
)

// Dest is where a message goes: any mix of groups and single processes. It is immutable.
type Dest struct {
	group string     // the usual case, which must not allocate
	many  *port.Dest // every other case
}

// To addresses the members of the groups. The sender need not be one of them.
func To(groups ...string) Dest {
	if len(groups) == 1 {
		return Dest{group: groups[0]}
	}
	return destOf(append([]string(nil), groups...), nil)
}

// ToProcess addresses single processes, which receive through their [OnDirect] handlers. Those that have ended are
// passed over.
func ToProcess(processes ...ProcessID) Dest {
	list := make([]ids.ProcessID, len(processes))
	for i, p := range processes {
		list[i] = p.raw()
	}
	return destOf(nil, list)
}

// And addresses both d and other, with one atomic message.
func (d Dest) And(other Dest) Dest {
	a, b := d.lists(), other.lists()
	return destOf(slices.Concat(a.Groups, b.Groups), slices.Concat(a.Processes, b.Processes))
}

// String lists the destinations, for people.
func (d Dest) String() string {
	var names []string
	to := d.lists()
	for _, group := range to.Groups {
		names = append(names, "group "+strconv.Quote(group))
	}
	for _, id := range to.Processes {
		names = append(names, "process "+publicID(id).String())
	}
	return strings.Join(names, ", ")
}

// destOf takes over the slices.
func destOf(groups []string, processes []ids.ProcessID) Dest {
	slices.Sort(groups)
	slices.SortFunc(processes, ids.ProcessID.Compare)
	return Dest{many: &port.Dest{Groups: slices.Compact(groups), Processes: slices.Compact(processes)}}
}

func (d Dest) lists() port.Dest {
	switch {
	case d.many != nil:
		return *d.many
	case d.group != "":
		return port.Dest{Groups: []string{d.group}}
	}
	return port.Dest{}
}

func (d Dest) equal(e Dest) bool {
	if d.many == e.many || d.many == nil || e.many == nil {
		return d == e
	}
	return slices.Equal(d.many.Groups, e.many.Groups) && slices.Equal(d.many.Processes, e.many.Processes)
}

func checkDest(to port.Dest) error {
	switch n := len(to.Groups) + len(to.Processes); {
	case n == 0:
		return errors.New("isis: the message has no destination: name a group with To, or a process with ToProcess")
	case n > port.MaxDests:
		return fmt.Errorf("%w: the message names %d groups and processes, and the limit is %d", ErrTooLarge, n, port.MaxDests)
	case slices.Contains(to.Processes, ids.ProcessID{}):
		return errors.New("isis: the message is addressed to the zero ProcessID")
	}
	for _, group := range to.Groups {
		if err := checkName("group", group); err != nil {
			return err
		}
	}
	return nil
}
