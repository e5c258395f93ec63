package jsonl

import (
	"bytes"
	"encoding/base64"
	"encoding/json"
	"errors"
	"maps"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/isis-go/toolkit/cmd/isisd/internal/spelling"
	"github.com/isis-go/toolkit/isis"
)

// request is one line, checked. If err is set, only id may be.
type request struct {
	err  error
	id   json.RawMessage
	op   string
	size int

	name, group    string
	label          *string
	to             []string
	processes      []isis.ProcessID
	process        isis.ProcessID
	body           []byte
	kind           isis.Kind
	want           isis.Want
	timeoutMS      uint32
	call, transfer uint64
	maxBacklog     uint64
	resilience     *int
	plan           isis.ForcePlan

	optimistic, sequenced, mustExist, membersOnly, snapshot, restore, more bool
}

const castFields = "to processes text data label optimistic sequenced"

// fieldsOf lists what each op takes. A star marks a field that it needs.
var fieldsOf = map[string]string{
	"attach":        "*name",
	"join":          "*group must_exist members_only snapshot restore max_backlog resilience",
	"leave":         "*group",
	"cbcast":        castFields,
	"abcast":        castFields,
	"gbcast":        castFields,
	"call":          castFields + " kind want timeout_ms",
	"reply":         "*call text data to processes",
	"decline":       "*call",
	"flush":         "",
	"watch":         "*group",
	"unwatch":       "*group",
	"monitor":       "*process",
	"unmonitor":     "*process",
	"state":         "*transfer text data more",
	"close":         "",
	"status":        "",
	"plan_force":    "",
	"force_primary": "*plan",
	"raise_level":   "",
}

func parse(line []byte) *request {
	r := &request{size: len(line), kind: isis.ABCAST, want: isis.All}
	r.err = r.fill(line)
	return r
}

func (r *request) fill(line []byte) error {
	var fields map[string]json.RawMessage
	var syntax *json.SyntaxError
	if err := json.Unmarshal(line, &fields); errors.As(err, &syntax) {
		return badRequest("the line is not JSON: %v, at byte %d", err, syntax.Offset)
	} else if err != nil || fields == nil {
		return badRequest(`a request is a JSON object, such as {"op":"attach","name":"worker"}`)
	}
	maps.DeleteFunc(fields, func(_ string, raw json.RawMessage) bool { return string(raw) == "null" })
	if id := fields["id"]; id != nil {
		if len(id) > 256 || !utf8.Valid(id) || !strings.Contains(`"-0123456789`, string(id[0])) {
			return badRequest(`"id" must be a number or a string, of at most 256 bytes`)
		}
		r.id = id
	}
	if !utf8.Valid(line) {
		return badRequest(`the line is not UTF-8: send other bytes as "data", in base64`)
	}
	if json.Unmarshal(fields["op"], &r.op) != nil {
		return badRequest(`the request needs an "op", which is a string`)
	}
	spec, ok := fieldsOf[r.op]
	if !ok {
		return badRequest("unknown op %.40q; the nearest is %q", r.op, spelling.Nearest(strings.ToLower(r.op), slices.Sorted(maps.Keys(fieldsOf))))
	}
	allowed := strings.Fields(strings.ReplaceAll(spec, "*", "") + " id op")
	for _, name := range slices.Sorted(maps.Keys(fields)) {
		if !slices.Contains(allowed, name) {
			return badRequest("%s has no field %.40q; it takes %s", r.op, name, strings.Join(allowed, ", "))
		}
		if needed := r.set(name, fields[name]); needed != "" {
			return badRequest("%q must be %s", name, needed)
		}
	}
	for field := range strings.FieldsSeq(spec) {
		if name, needed := strings.CutPrefix(field, "*"); needed && fields[name] == nil {
			return badRequest("%s needs %q", r.op, name)
		}
	}
	switch {
	case fields["text"] != nil && fields["data"] != nil:
		return badRequest(`a body is "text" or "data", not both`)
	case strings.HasPrefix(spec, castFields) && len(r.to)+len(r.processes) == 0:
		return badRequest(`%s needs groups in "to", or "processes"`, r.op)
	case r.op == "call" && r.id == nil:
		return badRequest(`call needs an "id", under which its replies come`)
	}
	return nil
}

// set stores a field, or says what it should have been.
func (r *request) set(name string, raw json.RawMessage) (needed string) {
	into := func(target any, form string) string {
		if json.Unmarshal(raw, target) != nil {
			return form
		}
		return ""
	}
	const flag, number, text = "true or false", "a whole number, not negative", "a string"
	const process = `as in an event, such as "worker@a/1x7k.3"`
	var word string
	switch name {
	case "name":
		return into(&r.name, text)
	case "group":
		return into(&r.group, text)
	case "label":
		return into(&r.label, text)
	case "to":
		return into(&r.to, `a list of groups, such as ["jobs"]`)
	case "processes":
		return into(&r.processes, "a list of processes, each "+process)
	case "process":
		return into(&r.process, "a process, "+process)
	case "text":
		needed = into(&word, text)
		if r.body = []byte(word); mangled(word, raw) {
			return `whole characters, with no lone surrogate: send other bytes as "data"`
		}
	case "data":
		if json.Unmarshal(raw, &word) != nil || !r.setBase64(word) {
			return "a string in base64"
		}
	case "kind":
		_ = json.Unmarshal(raw, &word) // another type matches no kind
		var ok bool
		if r.kind, ok = ParseKind(word); !ok && strings.EqualFold(word, "sequenced") {
			return `"abcast", with "sequenced": true beside it`
		} else if !ok {
			return `"abcast", "cbcast" or "gbcast"`
		}
	case "want":
		return r.setWant(raw)
	case "timeout_ms":
		return into(&r.timeoutMS, number)
	case "call":
		return into(&r.call, number)
	case "transfer":
		return into(&r.transfer, number)
	case "max_backlog":
		return into(&r.maxBacklog, number)
	case "optimistic":
		return into(&r.optimistic, flag)
	case "sequenced":
		return into(&r.sequenced, flag)
	case "resilience":
		if into(&r.resilience, number) != "" || *r.resilience < 0 {
			return number
		}
	case "must_exist":
		return into(&r.mustExist, flag)
	case "members_only":
		return into(&r.membersOnly, flag)
	case "snapshot":
		return into(&r.snapshot, flag)
	case "restore":
		return into(&r.restore, flag)
	case "more":
		return into(&r.more, flag)
	case "plan":
		return into(&r.plan, "the object that plan_force gave")
	}
	return needed
}

// mangled reports whether decoding made up a replacement character.
func mangled(decoded string, raw []byte) bool {
	const replacement = "\ufffd"
	n := strings.Count(decoded, replacement)
	return n > 0 && n > bytes.Count(raw, []byte(replacement))+bytes.Count(bytes.ToLower(raw), []byte(`\ufffd`))
}

// setBase64 takes either alphabet, padded or not.
func (r *request) setBase64(text string) bool {
	encoding := base64.RawStdEncoding
	if strings.ContainsAny(text, "-_") {
		encoding = base64.RawURLEncoding
	}
	var err error
	r.body, err = encoding.DecodeString(strings.TrimRight(text, "=\r\n"))
	return err == nil
}

func (r *request) setWant(raw json.RawMessage) (needed string) {
	var n int
	switch {
	case string(raw) == `"all"`:
	case string(raw) == `"majority"`:
		r.want = isis.Majority
	case json.Unmarshal(raw, &n) == nil && n > 0:
		r.want = isis.First(n)
	default:
		return `"all", "majority" or a number above 0`
	}
	return ""
}

// ParseKind reads the name of a primitive.
func ParseKind(name string) (isis.Kind, bool) {
	for _, kind := range []isis.Kind{isis.CBCAST, isis.ABCAST, isis.GBCAST} {
		if strings.EqualFold(name, kind.String()) {
			return kind, true
		}
	}
	return 0, false
}

func (r *request) dest() isis.Dest {
	if len(r.processes) == 0 {
		return isis.To(r.to...)
	}
	return isis.ToProcess(r.processes...).And(isis.To(r.to...))
}

func (r *request) options() []isis.Option {
	options := make([]isis.Option, 0, 3)
	if r.label != nil {
		options = append(options, isis.Label(*r.label))
	}
	if r.sequenced {
		options = append(options, isis.Sequenced())
	}
	if r.optimistic {
		options = append(options, isis.Optimistic())
	}
	return options
}
