package socket

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"reflect"
	"runtime"
	"strings"
	"testing"

	"github.com/isis-go/toolkit/internal/ids"
	"github.com/isis-go/toolkit/internal/port"
	"github.com/isis-go/toolkit/internal/wire"
)

var (
	alice = ids.ProcessID{Site: ids.SiteID{Name: "a", Incarnation: 7}, Number: 1, Name: "alice"}
	bob   = ids.ProcessID{Site: ids.SiteID{Name: "b", Incarnation: 9}, Number: 2, Name: "bob"}
	both  = []ids.ProcessID{alice, bob}
	toG   = port.Dest{Groups: []string{"g"}}

	someView = port.View{
		Group: "g", Epoch: 1 << 40, ID: 3, Members: both, Joined: both[1:], Left: both[:1], Failed: both,
		Note: []byte{1}, Gap: true,
	}

	everyRequest = []port.Request{
		&port.Cast{Kind: port.ABCAST, Optimistic: true, Label: "l", To: port.Dest{Groups: []string{"g", "h"}, Processes: both}, Payload: []byte("x"), Ticket: 5},
		&port.Join{Group: "g", MustExist: true, Note: []byte{1}}, &port.Join{Group: "g", Closed: true}, &port.Leave{Group: "g"},
		&port.Join{Group: "g", Resilience: port.MaxResilience},
		&port.Flush{Ticket: 9}, &port.Watch{Group: "g"}, &port.Unwatch{Group: "g"}, &port.Monitor{Process: bob},
		&port.Lookup{Group: "g"}, &port.Consumed{Cost: 1 << 33}, &port.Exit{Failed: true},
	}
	everyEvent = []port.Event{
		&port.Delivery{From: bob, Kind: port.GBCAST, Label: "l", Groups: []string{"", "g"}, Payload: []byte("x")},
		&port.Addressed{Ticket: 5, Processes: both}, &someView, &port.Watched{View: someView}, &port.Refused{Group: "g", Why: port.NotMember},
		&port.Flushed{Ticket: 9}, &port.Departed{Processes: both, Sites: []ids.SiteID{bob.Site}},
		&port.Found{Group: "g", Exists: true, Lasting: true}, &port.Found{Group: "g", Closed: true}, &port.Dissolved{Group: "g"},
		&port.Refused{Group: "g", Why: port.OtherResilience, Detail: "d"},
		&port.Delivery{From: bob, Kind: port.ABCAST, Groups: []string{"g"}, Payload: []byte("x"), Renumbered: true},
		&port.Delivery{
			From: bob, Kind: port.ABCAST, Label: port.SequencedLabel("g"), Groups: toG.Groups, Payload: []byte("x"),
		},
		&port.Released{Cost: 1200, Sequenced: 600, Stretch: port.MaxStretch}, &port.Released{Stretch: 1},
		&port.Released{Cost: 600}, &port.Stalled{Reason: strings.Repeat("why ", 100)}, &port.Ended{Cause: port.Excluded, Detail: "d"},
	}
)

func joined(fields, payload []byte) []byte { return append(fields, payload...) }

// fuzzCodec checks that the samples survive, and that whatever else parses does too.
func fuzzCodec[T any](f *testing.F, samples []T, encode func([]byte, T) ([]byte, []byte), parse func([]byte) (T, error)) {
	survives := func(t testing.TB, v T) {
		if again, err := parse(joined(encode(nil, v))); err != nil || !reflect.DeepEqual(again, v) {
			t.Fatalf("%+v came back as %+v, %v", v, again, err)
		}
	}
	for _, sample := range samples {
		survives(f, sample)
		f.Add(joined(encode(nil, sample)))
	}
	f.Fuzz(func(t *testing.T, frame []byte) {
		if v, err := parse(frame); err == nil {
			survives(t, v)
		}
	})
}

func FuzzRequest(f *testing.F) {
	fuzzCodec(f, everyRequest, maxVersion.appendRequest, maxVersion.parseRequest)
}
func FuzzEvent(f *testing.F) { fuzzCodec(f, everyEvent, maxVersion.appendEvent, maxVersion.parseEvent) }

func TestWelcomeMayEndBeforeFailAfterOrGoOn(t *testing.T) {
	frame := appendWelcome(nil, welcome{maxVersion, alice, 10, 20})
	for given, want := range map[string]welcome{
		string(frame):                {maxVersion, alice, 10, 20},
		string(frame) + "more":       {maxVersion, alice, 10, 20},
		string(frame[:len(frame)-1]): {maxVersion, alice, 10, 0},
	} {
		if got, err := parseWelcome([]byte(given)); got != want || err != nil {
			t.Errorf("%q gave %+v and %v, want %+v", given, got, err, want)
		}
	}
}

func FuzzWelcome(f *testing.F) {
	f.Add(appendWelcome(nil, welcome{maxVersion, alice, 10, 20}))
	f.Add(appendRefusal(nil, io.EOF))
	f.Fuzz(func(t *testing.T, frame []byte) {
		if w, err := parseWelcome(frame); err == nil && (w.stallAfter <= 0 || w.failAfter < 0) {
			t.Fatalf("accepted %+v", w)
		}
	})
}

func TestRequestsThatASiteMustNotSee(t *testing.T) {
	var crowd []string
	for i := range port.MaxDests {
		crowd = append(crowd, fmt.Sprintf("%04d", i))
	}
	for name, r := range map[string]port.Request{
		"no kind":           &port.Cast{To: toG},
		"optimistic CBCAST": &port.Cast{Kind: port.CBCAST, Optimistic: true, To: toG},
		"long label":        &port.Cast{Kind: port.CBCAST, Label: strings.Repeat("l", port.MaxLabel+1), To: toG},
		"no destination":    &port.Cast{Kind: port.CBCAST},
		"repeated group":    &port.Cast{Kind: port.CBCAST, To: port.Dest{Groups: []string{"g", "g"}}},
		"nameless group":    &port.Cast{Kind: port.CBCAST, To: port.Dest{Groups: []string{""}}},
		"unsorted":          &port.Cast{Kind: port.CBCAST, To: port.Dest{Processes: []ids.ProcessID{bob, alice}}},
		"too many":          &port.Cast{Kind: port.CBCAST, To: port.Dest{Groups: crowd, Processes: both}},
		"large payload":     &port.Cast{Kind: port.CBCAST, To: toG, Payload: make([]byte, port.MaxPayload+1)},
		"long name":         &port.Join{Group: strings.Repeat("g", ids.MaxName+1)},
		"long note":         &port.Join{Group: "g", Note: make([]byte, port.MaxNote+1)},
		"high resilience":   &port.Join{Group: "g", Resilience: port.MaxResilience + 1},
		"negative cost":     &port.Consumed{Cost: -1},
	} {
		if _, err := maxVersion.parseRequest(joined(maxVersion.appendRequest(nil, r))); !errors.Is(err, wire.ErrMalformed) {
			t.Errorf("%s: got error %v", name, err)
		}
	}
}

func TestFramesOfEverySize(t *testing.T) {
	var stream bytes.Buffer
	w := frameWriter{write: func(b []byte) error { _, err := stream.Write(b); return err }}
	sizes := []int{0, 1, copyBelow - 1, copyBelow, 5, trustedLength, 5*trustedLength + 3}
	for i, size := range sizes {
		w.end(append(w.begin(), byte(i)), bytes.Repeat([]byte{byte(i)}, size))
	}
	if err := w.flush(); err != nil {
		t.Fatal(err)
	}
	r := newFrameReader(&stream)
	for i, size := range sizes {
		if frame, err := r.next(maxRequest); err != nil || !bytes.Equal(frame, bytes.Repeat([]byte{byte(i)}, size+1)) {
			t.Fatalf("frame %d: %d bytes, %v", i, len(frame), err)
		}
	}
	if _, err := r.next(maxRequest); err != io.EOF {
		t.Errorf("at the end: %v", err)
	}
}

func TestLengthAloneAllocatesLittle(t *testing.T) {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	_, err := newFrameReader(bytes.NewReader([]byte{1, 0, 0, 0, 9})).next(maxRequest)
	runtime.ReadMemStats(&after)
	if used := after.TotalAlloc - before.TotalAlloc; err != io.ErrUnexpectedEOF || used > 2*trustedLength {
		t.Errorf("allocated %d bytes, with error %v", used, err)
	}
}
