package replica

import (
	"bufio"
	"bytes"
	"testing"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/replica/internal/codec"
	"github.com/isis-go/toolkit/isis/replica/internal/quorum"
	"github.com/isis-go/toolkit/isis/replica/internal/record"
)

func machineOf[S any](t testing.TB, typ *Type[S]) *machine[S] {
	p, err := newProgram(typ, nil, func(fault error) { t.Error(fault) })
	if err != nil {
		t.Fatal(err)
	}
	m, err := newMachine(p)
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func encoded[S any](t testing.TB, m *machine[S]) []byte {
	var b bytes.Buffer
	if err := m.snapshot(true, quorum.Summary{}).write(&b, codec.Full); err != nil {
		t.Fatal(err)
	}
	return b.Bytes()
}

func decoded[S any](typ *program[S], snapshot []byte) (*history[S], error) {
	from := bufio.NewReader(bytes.NewReader(snapshot))
	front, err := readPreamble[S](from)
	if err != nil {
		return nil, err
	}
	return readHistory(typ, front, from, quorum.Config{}, quorum.Note{}, 0)
}

func restored[S any](t testing.TB, m *machine[S]) *machine[S] {
	h, err := decoded(m.program, encoded(t, m))
	if err != nil {
		t.Fatal(err)
	}
	return h.machine
}

// FuzzReplay wants whatever a journal is taken to hold to make a snapshot that can be restored.
func FuzzReplay(f *testing.F) {
	var typ Type[[]string]
	Define(&typ, "add", func(s *[]string, _ Call, item string) (int, error) {
		*s = append(*s, item)
		return len(*s), nil
	})
	view := record.Append([]byte{0, byte(quorum.KindView)}, &quorum.View{Members: make([]isis.ProcessID, 1), Life: 1})
	empty := machineOf(f, &typ)
	for k := range quorum.KindSeats + 1 {
		request := quorum.Request{Kind: k, Serial: 1, Op: "add", Arg: []byte("ax")}
		f.Add(encoded(f, empty), view, request.Append([]byte{0}))
	}
	f.Fuzz(func(t *testing.T, snapshot, first, second []byte) {
		if h, err := decoded(empty.program, snapshot); err == nil && h.add(first, true) == nil && h.add(second, true) == nil {
			restored(t, h.machine)
		}
	})
}
