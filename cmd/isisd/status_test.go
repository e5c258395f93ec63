package main

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/isis-go/toolkit/isis"
)

// printed is the text of a daemon's answer, with single spaces between its columns.
func printed(t *testing.T, answer string) string {
	t.Helper()
	var status isis.Status
	check(t, json.Unmarshal([]byte(answer), &status))
	var out, text strings.Builder
	check(t, printStatus(&out, status))
	for line := range strings.Lines(out.String()) {
		text.WriteString(strings.Join(strings.Fields(line), " ") + "\n")
	}
	return text.String()
}

func TestStatusSaysWhoIsSlow(t *testing.T) {
	const link = `{"group":"orders","member":"ledger@c/1.1","unheld":1250001,"age_ns":2412345678,"holdup":"link"}`
	const process = `{"group":"a\u001b[2J","member":"cache@b/1.2","unread":4300000,"holdup":"process"}`
	const behind = `{"group":"orders","member":"ledger@b/1.1","unheld":600,"age_ns":312345}`
	for answer, want := range map[string][]string{
		`{"sites":[{"name":"a","link":"self"},{"name":"c","link":"direct","round_trip_ns":212345678}]}`: {
			"a - yes self -", "c - yes direct 212ms",
		},
		`{"lags":[` + link + "," + process + strings.Repeat(","+behind, lagsShown) + `]}`: {
			`Held up group "orders" waits for ledger@c/1.1: site "c", or the link to it, is slow (and 1 more)`,
			"ledger@c/1.1 orders 1.3 MB 2.41s - link", "ledger@b/1.1 orders 0.6 kB 312µs - -", "and 2 more",
		},
		`{"lags":[` + process + `]}`: {
			`Held up group "a\x1b[2J" waits for cache@b/1.2: the process is slow to handle its messages`,
			`cache@b/1.2 a\x1b[2J - - 4.3 MB process`,
		},
	} {
		text := printed(t, answer)
		for _, line := range want {
			if !strings.Contains(text, "\n"+line+"\n") {
				t.Errorf("no line %q in:\n%s", line, text)
			}
		}
	}
	if text := printed(t, `{"lags":[`+behind+`]}`); strings.Contains(text, "Held up") {
		t.Errorf("a member that is only behind is blamed:\n%s", text)
	}
}
