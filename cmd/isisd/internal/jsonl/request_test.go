package jsonl

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"runtime"
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/isistest"
)

var badLines = map[string]string{
	`{"op":"flush"`:                         "not JSON",
	`GET / HTTP/1.1`:                        "not JSON",
	`[1]`:                                   "a JSON object",
	`null`:                                  "a JSON object",
	`{}`:                                    `needs an "op"`,
	`{"op":"abcst"}`:                        `the nearest is "abcast"`,
	`{"op":"flush","id":{}}`:                `"id" must be`,
	`{"op":"join"}`:                         `join needs "group"`,
	`{"op":"join","group":""}`:              "needs a name",
	`{"op":"join","group":7}`:               `"group" must be a string`,
	`{"op":"attach","name":"again"}`:        "already",
	`{"op":"abcast","group":"g"}`:           `no field "group"; it takes to,`,
	`{"op":"abcast","text":"x"}`:            `needs groups in "to"`,
	`{"op":"abcast","to":"g"}`:              "a list of groups",
	`{"op":"abcast","processes":["x"]}`:     "a list of processes",
	`{"op":"abcast","to":["g"],"data":"!"}`: "base64",
	`{"op":"abcast","to":["g"],"text":"","data":""}`:  "not both",
	`{"op":"abcast","to":["g"],"text":"\ud800"}`:      "surrogate",
	`{"op":"abcast","to":["g"],"text":"` + "\xff\"}":  "not UTF-8",
	`{"op":"call","to":["g"]}`:                        `needs an "id"`,
	`{"id":1,"op":"call","to":["g"],"want":0}`:        `"want" must be`,
	`{"id":1,"op":"call","to":["g"],"kind":"xbcast"}`: `"kind" must be`,
	`{"op":"decline","call":9}`:                       "not waiting",
	`{"op":"state","transfer":9}`:                     "no snapshot event",

	`{"op":"abcast","to":["g"],"sequenced":1}`:               "true or false",
	`{"op":"abcast","to":["g","h"],"sequenced":true}`:        "exactly one group",
	`{"op":"abcast","to":["g"],"sequenced":true,"label":""}`: "no label",
	`{"op":"cbcast","to":["g"],"sequenced":true}`:            "only an abcast",
	`{"id":1,"op":"call","to":["g"],"kind":"sequenced"}`:     `with "sequenced": true`,
	`{"op":"join","group":"g","resilience":-1}`:              "not negative",
	`{"op":"join","group":"g","resilience":"1"}`:             "a whole number",
}

type endless struct{}

func (endless) Read(b []byte) (int, error) { return len(b), nil }

func TestALinePastTheLimitIsNotBuffered(t *testing.T) {
	const limit, size = 64 << 10, 256 << 20
	in := bufio.NewReader(io.MultiReader(io.LimitReader(endless{}, size), strings.NewReader("\n"+`{"op":"flush"}`)))
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	r, err := readRequest(in, limit)
	runtime.ReadMemStats(&after)
	if check(t, err); !errors.Is(r.err, isis.ErrTooLarge) {
		t.Errorf("got %v", r.err)
	}
	if used := after.TotalAlloc - before.TotalAlloc; used > size/16 {
		t.Errorf("allocated %d bytes", used)
	}
	if r, err := readRequest(in, limit); err != nil || r.op != "flush" {
		t.Errorf("the next line gave %+v, %v", r, err)
	}
}

// FuzzSession checks that whatever a client writes, it reads only JSON, and its session ends when it has finished.
func FuzzSession(f *testing.F) {
	for text := range badLines {
		f.Add(text)
	}
	f.Add(`{"op":"join","group":"g","snapshot":true,"restore":true}
{"id":1,"op":"call","to":["g"],"kind":"gbcast","want":"all","label":"l","text":"x"}
{"op":"reply","call":1,"data":"AA==","to":["g"]}
{"op":"watch","group":"g"}
{"op":"monitor","process":"x@a/1.1"}
{"op":"force_primary","plan":{"keep":["a"]}}
{"op":"leave","group":"g"}
{"op":"close"}`)
	site := isistest.New(f, 1).Site(0)
	f.Fuzz(func(t *testing.T, text string) {
		c := attach(t, site)
		c.write(text[:min(len(text), 8<<10)])
		_ = c.conn.CloseWrite() // the session may have closed already
		for _, err := c.in.Peek(1); err == nil; _, err = c.in.Peek(1) {
			if l := c.next(); l["event"] == nil && l["ok"] == nil && (l["error"] == nil || l["code"] == nil) {
				t.Errorf("neither an event nor an answer: %v", l)
			}
		}
		select {
		case <-c.served:
		case <-time.After(patience):
			t.Error("the session did not end")
		}
	})
}

// FuzzRequest is far quicker than FuzzSession, as it needs no site.
func FuzzRequest(f *testing.F) {
	for text := range badLines {
		f.Add(text + "\r\n")
	}
	f.Fuzz(func(t *testing.T, text string) {
		in := bufio.NewReaderSize(strings.NewReader(text), 16)
		for r, err := readRequest(in, 200); err == nil; r, err = readRequest(in, 200) {
			if _, known := fieldsOf[r.op]; r.err == nil && (!known || r.size > 200) {
				t.Errorf("accepted %+v", r)
			}
			if line := encode(answer{ID: r.id, failure: failureOf(r.err)}); !utf8.Valid(line) || bytes.Count(line, []byte("\n")) != 1 {
				t.Errorf("the answer is not one line of text: %q", line)
			}
		}
	})
}
