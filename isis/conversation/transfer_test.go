package conversation

import (
	"bytes"
	"context"
	"encoding/gob"
	"errors"
	"fmt"
	"io"
	"testing"
	"testing/synctest"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/internal/tool/tooltest"
	"github.com/isis-go/toolkit/isis/isistest"
)

func TestReleasedSnapshotIsReadAndPassedOn(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		site := isistest.New(t, 1).Site(0)
		donor := tooltest.Donor(t, site, "g", tooltest.Released(t))
		p, err := site.Attach("joiner")
		if err != nil {
			t.Fatal(err)
		}
		var own []byte
		c, err := Join(t.Context(), p, "g", Handler{
			Restore: func(_ context.Context, r io.Reader) (err error) { own, err = io.ReadAll(r); return err },
		})
		if err = errors.Join(err, donor.Close()); err != nil || string(own) != "the program's own state" {
			t.Fatalf("the program's state is %q, and the error %v", own, err)
		}
		g, got := c.Graph(), ""
		for _, m := range g.Messages() {
			got += fmt.Sprintf("%s #%d %s %v", m.From.Name(), m.Seq, m.Body, m.Commutes())
			for _, previous := range g.Previous(m) {
				got += " after " + string(previous.Body)
			}
			got += "; "
		}
		want := "ann #1 question false; bob #1 answer true after question; ann #2 thanks false after answer; "
		if got != want {
			t.Errorf("the graph is %q, want %q", got, want)
		}

		// As the release reads it: a gob from the first byte.
		var saved savedHistory
		err = gob.NewDecoder(bytes.NewReader(tooltest.Fetch(t, site, "g"))).Decode(&saved)
		if err != nil || len(saved.Messages) != 3 {
			t.Errorf("the snapshot for a released joiner is %+v, %v", saved, err)
		}
	})
}

func TestReleasedSnapshotSaysWhatEachHadHeardAndSent(t *testing.T) {
	saved, _, err := format.Read(bytes.NewReader(tooltest.Released(t)))
	if err != nil {
		t.Fatal(err)
	}
	ann, bob := saved.Messages[0].From, saved.Messages[1].From
	if saved.Sent[ann] != 2 || saved.Sent[bob] != 1 || saved.Heard[bob].View != 2 || len(saved.Heard[bob].Counts) != 2 {
		t.Errorf("read %+v", saved)
	}
}

func encode(t testing.TB, saved savedHistory) []byte {
	var b bytes.Buffer
	if err := writeGob(&b, saved); err != nil {
		t.Fatal(err)
	}
	return b.Bytes()
}

func hostileSnapshots(t testing.TB) map[string][]byte {
	released := tooltest.Released(t)
	return map[string][]byte{
		"a later version": append([]byte("isisconversation\x02"), released...),
		"cut short":       released[:len(released)/2],
		"a huge gob":      []byte("\xfc\x3f\xff\xff\xff"),
		"a negative rank": encode(t, savedHistory{Messages: []savedMessage{{Kind: ordered, Rank: -1}}}),
		"an unknown kind": encode(t, savedHistory{Messages: []savedMessage{{Kind: 9}}}),
		"empty messages":  encode(t, savedHistory{Messages: make([]savedMessage, 1000)}),
	}
}

func TestHostileSnapshotsAreRefused(t *testing.T) {
	for name, snapshot := range hostileSnapshots(t) {
		if tooltest.Restore(t, snapshot, new(Conversation).restore) {
			t.Errorf("accepted: %s", name)
		}
	}
}

// FuzzSnapshot also uses what it has restored, as far as a message in the view that admits the joiner.
func FuzzSnapshot(f *testing.F) {
	f.Add(tooltest.Released(f))
	f.Add(encode(f, savedHistory{Heard: map[isis.ProcessID]cut{{}: {View: 3, Counts: []uint64{0, 0, 0}}}}))
	for _, snapshot := range hostileSnapshots(f) {
		f.Add(snapshot)
	}
	f.Fuzz(func(t *testing.T, b []byte) {
		var first, second Conversation
		if !tooltest.Restore(t, b, first.restore) {
			return
		}
		if !tooltest.Restore(t, tooltest.Encode(t, first.snapshot), second.restore) ||
			len(second.history.messages) != len(first.history.messages) {
			t.Fatalf("%+v came back as %+v", first.history, second.history)
		}
		if err := first.Graph().WriteDOT(io.Discard); err != nil {
			t.Fatal(err)
		}
		first.history.keepOnly(isis.View{ID: 3, Members: make([]isis.ProcessID, 1)})
		m, w := &Message{kind: ordered, view: 3, place: 1, context: cut{3, []uint64{0}}}, newWaves(1)
		first.history.add(m)
		w.add(m)
		if w.root(0) != m {
			t.Fatal("the first message of the view cannot be executed")
		}
	})
}
