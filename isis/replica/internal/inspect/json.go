package inspect

import (
	"bytes"
	"encoding/json"
	"strings"
	"unicode"

	"github.com/isis-go/toolkit/isis/replica/internal/cborjson"
)

// document writes the damage last, since a stream shows it only as it is read.
func (w *writer) document() {
	w.printf("%s,\n  \"waiting\": ", w.unclosed(json.MarshalIndent(w.Report, "", "  ")))
	w.list(func(each func(Entry) error) error {
		for _, e := range w.Waiting {
			if err := each(e); err != nil {
				return err
			}
		}
		return nil
	})
	w.printf(",\n  \"log\": ")
	w.list(w.Log)
	w.printf(",\n  \"state\": ")
	w.state(1)
	if w.err != nil {
		w.printf(",\n  \"error\": %s", cborjson.Quote(w.err.Error()))
	}
	damage := "null"
	if w.Damage != nil {
		damage = cborjson.Quote(describeDamage(w.Damage))
	}
	w.printf(",\n  \"damage\": %s\n}\n", damage)
}

// list gives each entry one line.
func (w *writer) list(entries func(each func(Entry) error) error) {
	before, after := "\n    ", "]"
	if w.printf("["); entries != nil {
		w.note(entries(func(e Entry) error {
			w.printf("%s%s", before, w.unclosed(json.Marshal(&e)))
			if before, after = ",\n    ", "\n  ]"; e.Kind == KindOperation {
				w.printf(`,"argument":`)
				if err := w.printer.Print(bytes.NewReader(e.Arg), cborjson.OneLine); err != nil {
					w.printf(`,"error":%s`, cborjson.Quote("cannot show all of the argument: "+err.Error()))
				}
			}
			return w.out.WriteByte('}')
		}))
	}
	w.printf("%s", after)
}

// unclosed returns an object without its end, and with nothing in it that can act on a terminal.
func (w *writer) unclosed(object []byte, err error) string {
	if err != nil {
		w.note(err)
		return `{"kind": null`
	}
	var b strings.Builder
	for _, r := range strings.TrimSpace(string(object[:len(object)-1])) {
		if r == '\n' || unicode.IsGraphic(r) {
			b.WriteRune(r)
		} else {
			b.WriteString(strings.Trim(cborjson.Quote(string(r)), `"`))
		}
	}
	return b.String()
}
