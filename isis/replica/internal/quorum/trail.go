package quorum

import "sort"

// Point is how far a state has come. Without seats it is the only name for an entry that copies share.
type Point struct {
	Life  uint64 // the latest [View.Life]
	Count uint64 // rises with every entry, and with every operation that an entry wakes
}

// trail gives the point of each applied entry of a log without seats. It is a list of runs in which both rise by one.
type trail struct {
	runs []run
	end  Index
}

type run struct {
	index Index
	Point
}

func (t *trail) add(i Index, p Point) {
	if t.end = i; len(t.runs) == 0 || t.pointAt(i) != p {
		t.runs = append(t.runs, run{i, p})
	}
}

// pointAt gives that of the last entry up to i, or zero if that is no longer known.
func (t *trail) pointAt(i Index) Point {
	i = min(i, t.end)
	n := sort.Search(len(t.runs), func(n int) bool { return t.runs[n].index > i })
	if n == 0 {
		return Point{}
	}
	r := t.runs[n-1]
	return Point{r.Life, r.Count + uint64(i-r.index)}
}

// indexAt gives the last entry whose count is at most this, or 0 if that is no longer known.
func (t *trail) indexAt(count uint64) Index {
	n := sort.Search(len(t.runs), func(n int) bool { return t.runs[n].Count > count })
	if n == 0 {
		return 0
	}
	r, end := t.runs[n-1], t.end
	if n < len(t.runs) {
		end = t.runs[n].index - 1
	}
	return r.index + Index(min(count-r.Count, uint64(end-r.index)))
}

func (t *trail) dropBefore(i Index) {
	for len(t.runs) > 1 && t.runs[1].index <= i {
		t.runs = t.runs[1:]
	}
}
