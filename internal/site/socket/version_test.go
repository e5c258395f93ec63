package socket

import (
	"io"
	"reflect"
	"strings"
	"testing"

	"github.com/isis-go/toolkit/internal/port"
)

// openAt greets as a client that speaks the versions from 1 to highest.
func (r *rig) openAt(highest byte) (frameReader, version) {
	_, _ = io.WriteString(r.conn, "\xb1\x00\x00\x00\x05\x01\x01"+string(highest)+"\x01p")
	in := newFrameReader(r.conn)
	frame, _ := in.next(maxHandshake)
	w, err := parseWelcome(frame)
	if err != nil {
		r.t.Fatal(err)
	}
	return in, w.version
}

func TestTheWelcomePicksTheHighestCommonVersion(t *testing.T) {
	for highest, want := range map[byte]version{1: 1, 2: 2, 100: maxVersion} {
		inBubble(t, func(r *rig) {
			if _, got := r.openAt(highest); got != want {
				r.t.Errorf("offered up to %d, and got %d", highest, got)
			}
		})
	}
}

func TestVersionOneIsToldNothingOfSequencing(t *testing.T) {
	delivery := func(label string) port.Event {
		return &port.Delivery{From: bob, Kind: port.ABCAST, Label: label, Groups: toG.Groups, Payload: []byte("x")}
	}
	gapless, long := someView, strings.Repeat("s", port.MaxLabel)
	gapless.Gap = false
	inBubble(t, func(r *rig) {
		in, v := r.openAt(1)
		for sent, want := range map[port.Event]port.Event{
			delivery(port.SequencedLabel("g")): delivery(""),
			delivery(long):                     delivery(long),
			&someView:                          &gapless,
			&port.Watched{View: someView}:      &port.Watched{View: gapless},

			&port.Refused{Group: "g", Why: port.NoGroup, Detail: "d"}: &port.Refused{Group: "g", Why: port.NoGroup},
			&port.Released{Cost: 2, Sequenced: 1, Stretch: 3}:         &port.Released{Cost: 2},
		} {
			r.client.Receive([]port.Event{sent})
			frame, _ := in.next(maxEvent)
			if got, err := v.parseEvent(frame); err != nil || !reflect.DeepEqual(got, want) {
				r.t.Errorf("%+v came as %+v, %v", sent, got, err)
			}
		}
	})
}

func TestEachVersionHasItsBoundOnWhatIsInFlight(t *testing.T) {
	cast := &port.Cast{Kind: port.CBCAST, To: toG, Payload: make([]byte, 1<<20-port.CostOf(nil))}
	for highest, limit := range map[byte]port.Cost{1: MaxInOneWindow, 2: MaxInFlight} {
		inBubble(t, func(r *rig) {
			in, _ := r.openAt(highest)
			go func() { _, _ = io.Copy(io.Discard, in) }()
			taken := 0
			for r.send(cast) == nil && taken < 1000 {
				taken += len(r.client.Take(nil))
			}
			if err := <-r.served; err == nil || !strings.Contains(err.Error(), "ignored flow control") {
				r.t.Errorf("Serve returned %v", err)
			}
			if taken += len(r.client.Take(nil)); taken != int(limit>>20)+1 { // the last is its Exit
				r.t.Errorf("at version %d the site got %d requests", highest, taken)
			}
		})
	}
}
