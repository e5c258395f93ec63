package codec

import (
	"encoding/binary"
	"math/bits"
	"slices"
	"strings"
)

// Comparing keys would follow two pointers some twenty times for each entry of a large map. So entries are sorted by
// radix on a number that they carry, and the keys are looked at again only where those numbers tie.

// fewEntries is the most for which a pass over 256 buckets is not worth while.
const fewEntries = 32

func (x *index) sort() {
	key := x.n.key
	if key.kind != kindInt && key.kind != kindUint {
		x.sortTexts(x.entries, 0, 0)
		return
	}
	for i, e := range x.entries {
		p, _ := x.addresses(e)
		x.entries[i].rank = key.asRank(p)
	}
	sortRanks(x.entries)
}

// sortTexts sorts entries whose texts agree in their first skip bytes, if short ones are filled up with zeros.
func (x *index) sortTexts(entries []entry, skip, round int) {
	const maxRounds = 8
	if len(entries) <= 4 || round == maxRounds {
		slices.SortFunc(entries, func(a, b entry) int { return strings.Compare(x.text(a), x.text(b)) })
		return
	}
	skip = x.rank(entries, skip)
	sortRanks(entries)
	for len(entries) > 0 {
		tied := 1
		for tied < len(entries) && entries[tied].rank == entries[0].rank {
			tied++
		}
		if tied > 1 {
			x.sortTexts(entries[:tied], skip+8, round+1)
		}
		entries = entries[tied:]
	}
}

// rank gives each entry the eight bytes that follow the prefix that they all share, and returns that prefix's length.
// A few entries suggest the prefix, so that the rest are seldom visited twice.
func (x *index) rank(entries []entry, skip int) int {
	tail := func(e entry) string { text := x.text(e); return text[min(skip, len(text)):] }
	prefix := tail(entries[0])
	narrow := func(entries []entry) {
		for _, e := range entries {
			text, n := tail(e), 0
			for n < len(prefix) && n < len(text) && prefix[n] == text[n] {
				n++
			}
			prefix = prefix[:n]
		}
	}
	narrow(entries[:min(len(entries), 256)])
	for i := 0; i < len(entries); i++ {
		if i%batch == 0 && len(entries) > largeMap {
			for _, e := range entries[i:min(i+batch, len(entries))] {
				if text := x.text(e); text != "" {
					x.fetched += text[0]
				}
			}
		}
		if rest, ok := strings.CutPrefix(tail(entries[i]), prefix); ok {
			entries[i].rank = firstEight(rest)
		} else {
			narrow(entries[i:])
			i = -1
		}
	}
	return skip + len(prefix)
}

func firstEight(s string) (rank uint64) {
	if len(s) >= 8 {
		return binary.BigEndian.Uint64(asBytes(s))
	}
	for i := range len(s) {
		rank |= uint64(s[i]) << ((56 - 8*i) & 63)
	}
	return rank
}

// sortRanks sorts in place, by the highest eight bits in which the ranks differ and then within each bucket.
func sortRanks(entries []entry) {
	if len(entries) <= fewEntries {
		for i := 1; i < len(entries); i++ {
			e, j := entries[i], i
			for ; j > 0 && entries[j-1].rank > e.rank; j-- {
				entries[j] = entries[j-1]
			}
			entries[j] = e
		}
		return
	}
	var differ uint64
	for _, e := range entries {
		differ |= e.rank ^ entries[0].rank
	}
	if differ == 0 {
		return
	}
	shift := max(bits.Len64(differ)-8, 0) & 63
	var next, end [256]int
	for _, e := range entries {
		end[byte(e.rank>>shift)]++
	}
	var room [256]byte
	used, total := room[:0], 0
	for b, count := range end {
		if count > 0 {
			next[b], end[b], total, used = total, total+count, total+count, append(used, byte(b))
		}
	}
	// Each swap puts one entry in its bucket. What comes in exchange waits for the next sweep, so that no swap depends
	// on the one before, and the processor can overlap them.
	for unfinished := true; unfinished; {
		unfinished = false
		for _, b := range used {
			for i := next[b]; i < end[b]; i++ {
				home := &next[byte(entries[i].rank>>shift)]
				entries[i], entries[*home] = entries[*home], entries[i]
				*home++
			}
			unfinished = unfinished || next[b] < end[b]
		}
	}
	start := 0
	for _, b := range used {
		if end[b]-start > 1 {
			sortRanks(entries[start:end[b]])
		}
		start = end[b]
	}
}
