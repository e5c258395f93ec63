package tool_test

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/internal/tool"
	"github.com/isis-go/toolkit/isis/internal/tool/tooltest"
	"github.com/isis-go/toolkit/isis/isistest"
)

// tally is the state of a made-up tool. Each version writes it in another base, so to take one for another shows.
type tally struct {
	count   int
	version int // in which it was read
}

// release is the tool as of the release that added a version.
func release(newest int, bare bool) *tool.Format[tally] {
	f := &tool.Format[tally]{Kind: "tally", Bare: bare}
	for i, layout := range []string{"%d;", "%x;", "%b;"}[:newest] {
		f.Versions = append(f.Versions, tool.Codec[tally]{
			Write: func(w io.Writer, s tally) error {
				_, err := fmt.Fprintf(w, layout, s.count)
				return err
			},
			Read: func(r *bufio.Reader) (tally, error) {
				s := tally{version: i + 1}
				_, err := fmt.Fscanf(r, layout, &s.count)
				return s, err
			},
		})
	}
	return f
}

// ownState writes the version that it is told of.
type ownState struct{}

func (ownState) WriteTo(w io.Writer) (int64, error) {
	n, err := fmt.Fprint(w, "own ", isis.JoinerVersion(w))
	return int64(n), err
}

type member struct {
	*isis.Process
	tally
	own []byte
}

func join(t *testing.T, site *isis.Site, f *tool.Format[tally], count int) (*member, error) {
	p, err := site.Attach("member")
	if err != nil {
		t.Fatal(err)
	}
	m := &member{Process: p, tally: tally{count: count}}
	_, err = p.Join(t.Context(), "g", isis.Handler{
		Snapshot: func(ctx context.Context) (io.WriterTo, error) {
			return f.Snapshot(ctx, m.tally, func(context.Context) (io.WriterTo, error) { return ownState{}, nil })
		},
		Restore: func(_ context.Context, r io.Reader) (err error) {
			if m.tally, r, err = f.Read(r); err == nil {
				m.own, err = io.ReadAll(r)
			}
			return err
		},
	}, f.JoinOption())
	return m, err
}

// The state is handed down a line of members, in which each release follows each release once.
func TestDonorWritesTheNewestVersionThatBothKnow(t *testing.T) {
	for _, bare := range []bool{false, true} {
		synctest.Test(t, func(t *testing.T) {
			c, line := isistest.New(t, 2), []int{1, 1, 2, 2, 3, 3, 1, 3, 2, 1}
			donor, err := join(t, c.Site(0), release(line[0], bare), 1987)
			for i := 1; i < len(line) && err == nil; i++ {
				var joiner *member
				if joiner, err = join(t, c.Site(i%2), release(line[i], bare), 0); err != nil {
					break
				}
				if want := (tally{1987, min(line[i-1], line[i])}); joiner.tally != want || string(joiner.own) != "own 1" {
					t.Errorf("release %d gave release %d %+v and %q", line[i-1], line[i], joiner.tally, joiner.own)
				}
				donor, err = joiner, donor.Close()
			}
			if err != nil {
				t.Fatal(err)
			}
		})
	}
}

func TestJoinerThatNamesNoVersionGetsTheFirst(t *testing.T) {
	for bare, want := range map[bool]string{false: "isistally\x011987;own 1", true: "1987;own 1"} {
		synctest.Test(t, func(t *testing.T) {
			site := isistest.New(t, 1).Site(0)
			if _, err := join(t, site, release(3, bare), 1987); err != nil {
				t.Fatal(err)
			}
			if got := tooltest.Fetch(t, site, "g"); string(got) != want {
				t.Errorf("the snapshot is %q, want %q", got, want)
			}
		})
	}
}

func TestUnknownStateIsIncompatible(t *testing.T) {
	for snapshot, want := range map[string]string{
		"isistally\x03101;": "version 3, and the newest that this program reads is 2",
		"isistally\x005;":   "version 0",
		"isistally\x02":     "malformed",
		"isisboard\x015;":   "not a tally",
		"":                  "not a tally",
	} {
		for _, bare := range []bool{false, true} {
			synctest.Test(t, func(t *testing.T) {
				site := isistest.New(t, 1).Site(0)
				tooltest.Donor(t, site, "g", []byte(snapshot))
				_, err := join(t, site, release(2, bare), 0)
				if !errors.Is(err, isis.ErrIncompatible) || !strings.Contains(err.Error(), want) {
					t.Errorf("%q gave %v, want %q", snapshot, err, want)
				}
			})
		}
	}
}
