package board

import (
	"bytes"
	"context"
	"io"
	"maps"
	"testing"

	"github.com/isis-go/toolkit/isis/internal/tool/tooltest"
)

func TestReleasedSnapshotIsReadAndPassedOn(t *testing.T) {
	onStage(t, func(s stage) {
		donor := tooltest.Donor(s, s.Site(0), "board", tooltest.Released(s))
		b := s.open(1)
		s.sees(b.Watch(""), "empty=", "wind=12 knots")
		if e, _ := b.Get("wind"); e.From.Name() != "poster" || b.clock != 5 {
			s.Errorf("the entry is %v, and the clock %d", e, b.clock)
		}
		s.want(nil, donor.Close())

		s.want(nil, b.Delete(s.ctx, "empty"))
		s.sees(s.open(2).Watch(""), "wind=12 knots")
	}, Causal)
}

func TestVersionOneIsWrittenAsReleased(t *testing.T) {
	released := tooltest.Released(t)
	s, _, err := format.Read(bytes.NewReader(released))
	if err != nil {
		t.Fatal(err)
	}
	got := tooltest.Encode(t, func(ctx context.Context) (io.WriterTo, error) { return format.Snapshot(ctx, s, nil) })
	if !bytes.Equal(got, released) {
		t.Errorf("the snapshot is\n%q, and the release wrote\n%q", got, released)
	}
}

func hostileSnapshots(t testing.TB) map[string][]byte {
	encode := func(s state) []byte {
		b := bytes.NewBufferString("isisboard\x01")
		if err := writeState(b, s); err != nil {
			t.Fatal(err)
		}
		return b.Bytes()
	}
	released := tooltest.Released(t)
	const endless = "isisboard\x01\x01" + "\x00\x00\x00\x00\x00\x00\x00\x09" + "\xff\xff\xff\xff\xff\xff\xff\xff"
	return map[string][]byte{
		"a later version":        append([]byte("isisboard\x02"), released[10:]...),
		"cut short":              released[:len(released)-1],
		"a huge count":           []byte(endless),
		"a huge field":           []byte(endless + "\xff\xff\xff\xff"),
		"a deletion":             encode(state{Causal, 1, []post{{deleted: true}}}),
		"a stamp past the clock": encode(state{Causal, 1, []post{{stamp: 2}}}),
	}
}

func TestHostileSnapshotsAreRefused(t *testing.T) {
	for name, snapshot := range hostileSnapshots(t) {
		if tooltest.Restore(t, snapshot, (&Board{order: Causal}).restore) {
			t.Errorf("accepted: %s", name)
		}
	}
}

func FuzzSnapshot(f *testing.F) {
	f.Add(tooltest.Released(f))
	for _, snapshot := range hostileSnapshots(f) {
		f.Add(snapshot)
	}
	f.Fuzz(func(t *testing.T, b []byte) {
		first, second := &Board{order: Causal}, &Board{order: Causal}
		if !tooltest.Restore(t, b, first.restore) {
			return
		}
		again := tooltest.Encode(t, first.snapshot)
		if !tooltest.Restore(t, again, second.restore) || !maps.Equal(first.posts, second.posts) {
			t.Fatalf("%+v came back as %+v", first.posts, second.posts)
		}
	})
}
