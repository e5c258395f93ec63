package lock

import (
	"cmp"
	"fmt"
)

// Token is a fencing token. Each grant of a table has a higher one than all before it, also after the table's group
// has been created afresh. The zero Token is below every grant's.
//
// In memory, tokens start again only with a new cluster: that is, after every site has failed and there are no data
// directories. After a primary has been forced, they may repeat those that only the abandoned sites knew of.
//
// Those of a [Durable] table rise through a new cluster too. After copies have been declared lost, they may repeat or
// fall below those that only the lost copies knew of.
type Token struct {
	Epoch uint64 // rises whenever the table's group is created afresh
	Seq   uint64 // counts the grants of the epoch
}

// Compare returns -1, 0 or +1 as t is older than, the same as, or newer than u.
func (t Token) Compare(u Token) int {
	return cmp.Or(cmp.Compare(t.Epoch, u.Epoch), cmp.Compare(t.Seq, u.Seq))
}

// String gives text of a fixed width that sorts as the tokens do, so that a database can compare it.
func (t Token) String() string { return fmt.Sprintf("%016x.%016x", t.Epoch, t.Seq) }
