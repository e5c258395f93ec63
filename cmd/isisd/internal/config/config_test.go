package config

import (
	"bytes"
	"encoding/binary"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"
	"unicode/utf16"
)

const clean = `# Zoë's site
name = "zoë"
seeds = ["10.0.0.1:7401", "db2"]
expect = 3
fail-after = "500ms"
insecure = true
socket-mode = "0660"
`

func write(t *testing.T, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "file")
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func load(t *testing.T, file string, environ []string, args ...string) (Settings, error) {
	t.Helper()
	var s Settings
	flags := s.Flags()
	if err := flags.Parse(append(args, "--config", write(t, file))); err != nil {
		return s, err
	}
	err := s.Resolve(flags, environ)
	return s, err
}

func inUTF16(text string, order binary.AppendByteOrder) string {
	var raw []byte
	for _, unit := range utf16.Encode([]rune(text)) {
		raw = order.AppendUint16(raw, unit)
	}
	return string(raw)
}

func asSaved(text string) map[string]string {
	crlf := strings.ReplaceAll(text, "\n", "\r\n")
	return map[string]string{
		"clean":             text,
		"byte-order mark":   "\ufeff" + text,
		"CRLF":              crlf,
		"CR":                strings.ReplaceAll(text, "\n", "\r"),
		"no last newline":   strings.TrimSpace(text),
		"spaces":            "\n" + strings.ReplaceAll(text, "\n", " \t\n\n "),
		"UTF-16LE":          inUTF16("\ufeff"+crlf, binary.LittleEndian),
		"UTF-16BE":          inUTF16("\ufeff"+text, binary.BigEndian),
		"UTF-16 unmarked":   inUTF16(text, binary.LittleEndian),
		"comment in cp1252": "# Zo\xeb\n" + text,
	}
}

func TestAFileMeansTheSameHoweverItIsSaved(t *testing.T) {
	var want Settings
	want.Flags()
	want.Name, want.Seeds, want.Expect = "zoë", []string{"10.0.0.1:7401", "db2"}, 3
	want.FailAfter, want.Insecure, want.SocketMode = 500*time.Millisecond, true, 0o660

	files := asSaved(clean)
	files["other case"] = strings.NewReplacer("name", "Name", "fail-after", "FAIL_AFTER", "socket-mode", "socketMode").Replace(clean)
	files["other types"] = strings.NewReplacer(`["10.0.0.1:7401", "db2"]`, `"10.0.0.1:7401, db2,"`, "= 3", `= "3"`, `"0660"`, "0o660").Replace(clean)
	for name, file := range files {
		got, err := load(t, file, nil)
		if got.File = ""; err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %+v, %v", name, got, err)
		}
	}
}

func TestFlagBeatsEnvironmentBeatsFile(t *testing.T) {
	s, err := load(t, "name = 'file'\ncluster = 'file'\nexpect = 5\nseeds = ['file']\ndata-dir = 'data'",
		[]string{"ISISD_NAME=env", "ISISD_CLUSTER=env", "ISISD_EXPECT=", "ISISD_SEEDS=env"}, "--name", "flag")
	if err != nil || s.Name != "flag" || s.Cluster != "env" || s.Expect != 5 || !slices.Equal(s.Seeds, []string{"env"}) {
		t.Errorf("got %+v, %v", s, err)
	}
	if want := filepath.Join(filepath.Dir(s.File), "data"); s.DataDir != want {
		t.Errorf("the relative path became %q, want %q", s.DataDir, want)
	}
}

func TestRefusedAfterMayBeZero(t *testing.T) {
	const file = "refused-after = '300ms'"
	if s, err := load(t, file, nil); err != nil || s.RefusedAfter != 300*time.Millisecond {
		t.Errorf("got %v, %v", s.RefusedAfter, err)
	}
	if s, err := load(t, file, []string{"ISISD_REFUSED_AFTER=0"}); err != nil || s.RefusedAfter != 0 {
		t.Errorf("got %v, %v", s.RefusedAfter, err)
	}
}

func TestErrorsNameTheLineAndTheFix(t *testing.T) {
	for file, want := range map[string]string{
		"\nseed = 'a'":                  `line 2: unknown key "seed"; the nearest is "seeds"`,
		"secret = 'hunter2'":            `line 1: unknown key "secret"; the nearest is "secret-file"`,
		"\r\n\r\nfail-after = 2":        `line 3: fail-after: "2" is not a positive duration`,
		"\nfail-after = 2s":             `line 2: fail-after: `,
		"refused-after = '-1s'":         `line 1: refused-after: "-1s" is neither 0 nor`,
		"expect = 65":                   `line 1: expect: "65" is not a whole number from 0 to 64`,
		"name = ['a']":                  "line 1: name: it takes a single value",
		"name = 'a'\nNAME = 'b'":        "line 2: name is set on line 1 already",
		"name = 'a'\nname = 'b'":        "line 2: name",
		"\n[isisd]\nname = 'a'":         "line 2: the file has no sections",
		"seeds = ['a:http']":            `line 1: seeds: "a:http" is not an address`,
		"\nname = 'Zo\xeb'":             "line 2 is not text in UTF-8",
		`data-dir = "C:\temp\new"`:      "single quotes",
		"name =\u00a0'a'":               "line 1: name: it has a curly quote or a special space",
		"socket-mode = 432":             "not an octal mode",
		"cluster = 'x'\nlisten = 'a b'": "line 2: listen", // though a flag overrides it
	} {
		_, err := load(t, file, nil, "--listen", "127.0.0.1")
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%q: got %v, want %q", file, err, want)
		}
	}
	if _, err := load(t, "", []string{"ISISD_EXPECT=many"}); err == nil || !strings.HasPrefix(err.Error(), "ISISD_EXPECT: ") {
		t.Errorf("a bad variable gave %v", err)
	}
}

func TestAddresses(t *testing.T) {
	s, err := load(t, "", nil, "--seeds", " a:1 , db.example.com,10.0.0.1 ::1,[fe80::1%eth0]:9,[::2],", "--listen", "::", "--http", ":80")
	if want := []string{"a:1", "db.example.com", "10.0.0.1", "::1", "[fe80::1%eth0]:9", "::2"}; err != nil || !slices.Equal(s.Seeds, want) {
		t.Errorf("got seeds %q, %v", s.Seeds, err)
	}
	if s.Listen != "[::]:7400" || s.HTTP != "127.0.0.1:80" {
		t.Errorf("got --listen %q and --http %q", s.Listen, s.HTTP)
	}
	for _, seed := range []string{"7400", "a:70000", "a:", "http://a:1", "a:1:2"} {
		if _, err := parseSeeds(seed); err == nil {
			t.Errorf("seed %q was accepted", seed)
		}
	}
}

func TestStrayVariables(t *testing.T) {
	got := Strays(new(Settings).Flags(), []string{"ISISD_SEED=a", "ISISD_NAME=a", "ISISD_SERVICE_HOST=x", "HOME=/"})
	if want := []string{"ISISD_SEED (did you mean ISISD_SEEDS?)"}; !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
}

func TestSecretFiles(t *testing.T) {
	first, second := NewSecret(), NewSecret()
	for name, file := range asSaved(first + "\n" + second + "\n") {
		got, err := ReadSecrets(write(t, file))
		if err != nil || first == second || !reflect.DeepEqual(got, [][]byte{[]byte(first), []byte(second)}) {
			t.Errorf("%s: got %q, %v", name, got, err)
		}
	}
	for _, file := range []string{"", "\n# none\n", strings.Repeat(first+"\n", 3), first + "\xff"} {
		if _, err := ReadSecrets(write(t, file)); err == nil || strings.Contains(err.Error(), first) {
			t.Errorf("%q gave %v", file, err)
		}
	}
}

func FuzzFile(f *testing.F) {
	for _, file := range asSaved(clean) {
		f.Add([]byte(file))
	}
	f.Add([]byte("[a.b]\nc = {d = [1, 2020-01-01]}\n\"\" = 1"))
	f.Fuzz(func(t *testing.T, raw []byte) {
		text, err := decodeText(bytes.NewReader(raw))
		if err != nil {
			return
		}
		var s Settings
		if err := applyFile(s.Flags(), text, "/etc"); err != nil && !strings.HasPrefix(err.Error(), "line ") {
			t.Errorf("the error names no line: %v", err)
		}
		if s.Expect < 0 || s.FailAfter <= 0 || s.MaxClients < 1 || slices.Contains(s.Seeds, "") {
			t.Errorf("accepted %+v", s)
		}
	})
}
