// Package wire holds the primitives of the binary format. Each layer builds its own messages from them: encoders
// append, and decoders read from a Reader and check its error once, at the end.
package wire

import (
	"encoding/binary"

	"github.com/isis-go/toolkit/internal/ids"
)

// AppendUint appends v as a varint.
func AppendUint[T ~uint64 | ~uint32 | ~uint16 | ~uint8 | ~int](b []byte, v T) []byte {
	return binary.AppendUvarint(b, uint64(v))
}

// AppendBool appends one byte.
func AppendBool(b []byte, v bool) []byte {
	if v {
		return append(b, 1)
	}
	return append(b, 0)
}

// AppendBytes appends v after its length.
func AppendBytes(b, v []byte) []byte { return append(AppendUint(b, len(v)), v...) }

// AppendString appends v after its length.
func AppendString(b []byte, v string) []byte { return append(AppendUint(b, len(v)), v...) }

// AppendSite appends a site's name and incarnation.
func AppendSite(b []byte, s ids.SiteID) []byte {
	return AppendUint(AppendString(b, s.Name), s.Incarnation)
}

// AppendProcess appends a process's site, number and name.
func AppendProcess(b []byte, p ids.ProcessID) []byte {
	return AppendString(AppendUint(AppendSite(b, p.Site), p.Number), p.Name)
}

// AppendList appends the items after their count.
func AppendList[T any](b []byte, items []T, appendItem func([]byte, T) []byte) []byte {
	b = AppendUint(b, len(items))
	for _, item := range items {
		b = appendItem(b, item)
	}
	return b
}

// AppendSiteView appends a view's number and sites.
func AppendSiteView(b []byte, v ids.SiteView) []byte {
	return AppendList(AppendUint(b, v.ID), v.Sites, AppendSite)
}
