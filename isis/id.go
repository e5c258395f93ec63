package isis

import (
	"fmt"
	"net/url"
	"strconv"
	"strings"
	"unicode/utf8"
	"unique"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/wire"
)

// ProcessID identifies a process in the whole cluster, and is never reused. It works with == and as a map key, and
// survives encoding/json and encoding/gob. The zero value names no process.
type ProcessID struct {
	// Interned, because every Message carries one.
	handle unique.Handle[ids.ProcessID]
}

func publicID(id ids.ProcessID) ProcessID { return ProcessID{unique.Make(id)} }

func publicIDs(list []ids.ProcessID) []ProcessID {
	if len(list) == 0 {
		return nil
	}
	public := make([]ProcessID, len(list))
	for i, id := range list {
		public[i] = publicID(id)
	}
	return public
}

func (p ProcessID) raw() ids.ProcessID {
	if p.IsZero() {
		return ids.ProcessID{}
	}
	return p.handle.Value()
}

// IsZero reports whether p names no process.
func (p ProcessID) IsZero() bool { return p == ProcessID{} }

// Name is the name that the process attached with. Several processes may share it.
func (p ProcessID) Name() string { return p.raw().Name }

// Site is the name of the process's site.
func (p ProcessID) Site() string { return p.raw().Site.Name }

// Compare orders processes arbitrarily, but alike at every site.
func (p ProcessID) Compare(q ProcessID) int { return p.raw().Compare(q.raw()) }

// String gives name@site/incarnation.number, or "" for the zero value. In the names, '@', '%' and whatever cannot be
// printed are escaped as in a URL.
func (p ProcessID) String() string {
	if p.IsZero() {
		return ""
	}
	id := p.raw()
	id.Name, id.Site.Name = escapeName(id.Name), escapeName(id.Site.Name)
	return id.String()
}

func escapeName(name string) string {
	var escaped []byte
	for len(name) > 0 {
		r, size := utf8.DecodeRuneInString(name)
		if r == '@' || r == '%' || r == utf8.RuneError || !strconv.IsPrint(r) {
			escaped, size = fmt.Appendf(escaped, "%%%02X", name[0]), 1
		} else {
			escaped = append(escaped, name[:size]...)
		}
		name = name[size:]
	}
	return string(escaped)
}

// ParseProcessID is the inverse of [ProcessID.String], for every ID but the zero one.
func ParseProcessID(s string) (ProcessID, error) {
	name, rest, _ := strings.Cut(s, "@")
	if slash := strings.LastIndexByte(rest, '/'); slash >= 0 {
		life, count, _ := strings.Cut(rest[slash+1:], ".")
		name, errName := url.PathUnescape(name)
		site, errSite := url.PathUnescape(rest[:slash])
		incarnation, errLife := strconv.ParseUint(life, 36, 64)
		number, errCount := strconv.ParseUint(count, 10, 64)
		if errName == nil && errSite == nil && errLife == nil && errCount == nil && max(len(name), len(site)) <= ids.MaxName {
			at := ids.SiteID{Name: site, Incarnation: ids.Incarnation(incarnation)}
			return publicID(ids.ProcessID{Site: at, Number: ids.ProcessNumber(number), Name: name}), nil
		}
	}
	return ProcessID{}, fmt.Errorf("isis: %.80q is not a process ID, which looks like worker@a/1x7k.3", s)
}

// MarshalText gives the same as String.
func (p ProcessID) MarshalText() ([]byte, error) { return []byte(p.String()), nil }

// UnmarshalText is the inverse of MarshalText.
func (p *ProcessID) UnmarshalText(text []byte) (err error) {
	if *p = (ProcessID{}); len(text) > 0 {
		*p, err = ParseProcessID(string(text))
	}
	return err
}

// MarshalBinary gives a form that is shorter and quicker than the text, and as lasting.
func (p ProcessID) MarshalBinary() ([]byte, error) {
	if p.IsZero() {
		return nil, nil
	}
	return wire.AppendProcess([]byte{binaryIDVersion}, p.raw()), nil
}

const binaryIDVersion = 1

// UnmarshalBinary is the inverse of MarshalBinary.
func (p *ProcessID) UnmarshalBinary(data []byte) error {
	if *p = (ProcessID{}); len(data) == 0 {
		return nil
	}
	r := wire.NewReader(data)
	if r.Byte() != binaryIDVersion {
		r.Fail("unknown version")
	}
	id := r.Process()
	if err := r.Finish(); err != nil {
		return fmt.Errorf("isis: not a process ID: %w", err)
	}
	*p = publicID(id)
	return nil
}
