package isis

import (
	"runtime"
	"sync"
	"weak"

	"github.com/isis-go/toolkit/internal/ids"
)

// shareFrom is the number of members from which converting them costs more than finding them converted.
const shareFrom = 16

// memberList identifies one of a site's lists, which never change, without keeping it alive.
type memberList struct {
	first  weak.Pointer[ids.ProcessID]
	length int
}

var convertedMembers sync.Map // memberList to []ProcessID

// publicMembers converts a view's members once for all the processes of a site. If each did so, a view of n local
// members would cost n².
func publicMembers(list []ids.ProcessID) []ProcessID {
	if len(list) < shareFrom {
		return publicIDs(list)
	}
	key := memberList{weak.Make(&list[0]), len(list)}
	public, found := convertedMembers.Load(key)
	if !found {
		if public, found = convertedMembers.LoadOrStore(key, publicIDs(list)); !found {
			runtime.AddCleanup(&list[0], func(key memberList) { convertedMembers.Delete(key) }, key)
		}
	}
	return public.([]ProcessID)
}
