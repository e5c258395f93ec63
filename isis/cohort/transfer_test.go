package cohort

import (
	"bytes"
	"context"
	"encoding/gob"
	"errors"
	"fmt"
	"io"
	"reflect"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/isis-go/toolkit/isis/internal/tool/tooltest"
	"github.com/isis-go/toolkit/isis/isistest"
)

// The released snapshot has three finished requests, one of them without a key, and one that has saved a checkpoint.
func TestReleasedSnapshotIsReadAndPassedOn(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		site := isistest.New(t, 1).Site(0)
		donor := tooltest.Donor(t, site, "g", tooltest.Released(t))
		p, err := site.Attach("heir")
		if err != nil {
			t.Fatal(err)
		}
		var own []byte
		proceed := make(chan struct{})
		_, err = Join(t.Context(), p, "g", Service{
			Restore: func(_ context.Context, r io.Reader) (err error) { own, err = io.ReadAll(r); return err },
			Run: func(_ context.Context, r *Request) ([]byte, error) {
				<-proceed
				return fmt.Appendf(nil, "%s's %s, from %s", r.From.Name(), r.Body, r.Checkpoint), nil
			},
		})
		if err = errors.Join(err, donor.Close()); err != nil || string(own) != "the program's own state" {
			t.Fatalf("the service's state is %q, and the error %v", own, err)
		}
		// As the release reads it: gobs from the first byte.
		var h header
		if err := gob.NewDecoder(bytes.NewReader(tooltest.Fetch(t, site, "g"))).Decode(&h); err != nil || h.Cached != 3 {
			t.Errorf("the snapshot for a released joiner starts with %+v, %v", h, err)
		}

		close(proceed)
		for _, c := range []struct{ key, label, want string }{
			{"done", "", "result <nil>"},
			{"failed", "", " cohort: request failed: io: read/write on closed pipe"},
			{"unfinished", "slow", "caller's body, from half way <nil>"},
		} {
			result, err := Call(t.Context(), p, "g", nil, Key(c.key), Label(c.label))
			if got := fmt.Sprintf("%s %v", result, err); got != c.want {
				t.Errorf("key %q gave %q, want %q", c.key, got, c.want)
			}
		}
	})
}

func hostileSnapshots(t testing.TB) map[string][]byte {
	gobs := func(values ...any) []byte {
		var b bytes.Buffer
		enc := gob.NewEncoder(&b)
		for _, v := range values {
			if err := enc.Encode(v); err != nil {
				t.Fatal(err)
			}
		}
		return b.Bytes()
	}
	released, id := tooltest.Released(t), requestID{Key: "k"}
	return map[string][]byte{
		"a later version":  append([]byte("isiscohort\x02"), released...),
		"cut short":        released[:len(released)/2],
		"a huge gob":       []byte("\xfc\x3f\xff\xff\xff"),
		"a huge count":     gobs(header{Cached: 1<<31 - 1}),
		"a negative count": gobs(header{Unfinished: -1}),
		"a repeated key":   gobs(header{Cached: 2}, cached{ID: id}, cached{ID: id}),
		"a long key":       gobs(header{Cached: 1}, cached{ID: requestID{Key: strings.Repeat("k", maxKey+1)}}),
		"two labels":       gobs(header{Unfinished: 1}, unfinished{id, Request{Key: "k", Label: "other"}}),
	}
}

func TestHostileSnapshotsAreRefused(t *testing.T) {
	for name, snapshot := range hostileSnapshots(t) {
		if tooltest.Restore(t, snapshot, new(Member).restore) {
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
		var first, second Member
		if !tooltest.Restore(t, b, first.restore) {
			return
		}
		if !tooltest.Restore(t, tooltest.Encode(t, first.snapshot), second.restore) ||
			!reflect.DeepEqual(first.load, second.load) || len(first.cache.entries) != len(second.cache.entries) {
			t.Fatalf("%+v came back as %+v", &first, &second)
		}
		for id := range first.cache.entries {
			first.cache.forget(id)
		}
		if left := first.cache.named.bytes + first.cache.unnamed.bytes; left != 0 {
			t.Fatalf("%d bytes of the cache can never be forgotten", left)
		}
	})
}
