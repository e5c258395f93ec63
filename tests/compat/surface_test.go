//go:build faults

package compat

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/isis-go/toolkit/internal/procs"
	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/tests/compat/internal/member"
	"github.com/isis-go/toolkit/tests/internal/rig"
)

// keeps fails for each thing that the release lists and this tree does not. The sample shows that the listing works.
func keeps(t *testing.T, sample string, list func(*version) []string) {
	t.Helper()
	old, now := list(released), list(current)
	if !slices.Contains(old, sample) {
		t.Fatalf("%q is not among the release's %q", sample, old)
	}
	for _, thing := range old {
		if !slices.Contains(now, thing) {
			t.Errorf("gone or changed: %s", thing)
		}
	}
}

var (
	commandInHelp = regexp.MustCompile(`(?m)^  ([a-z][-a-z]*) +[A-Z]`)
	flagInHelp    = regexp.MustCompile(`(?m)^  (?:(-\w),|   ) (--[-a-z]+).*?(?:\(default ([^)]*)\))?$`)
)

// usage lists a command, its flags and their defaults, and then the same for each command below it.
func (v *version) usage(t *testing.T, command ...string) (list []string) {
	help, name := v.run(t, 0, slices.Concat(command, []string{"--help"})...), strings.Join(command, " ")
	for _, flag := range flagInHelp.FindAllStringSubmatch(help, -1) {
		list = append(list, name+" "+flag[2])
		for _, detail := range []string{flag[1], flag[3]} {
			if detail != "" {
				list = append(list, fmt.Sprintf("%s %s (%s)", name, flag[2], detail))
			}
		}
	}
	_, commands, _ := strings.Cut(help, "Available Commands:")
	for _, below := range commandInHelp.FindAllStringSubmatch(commands, -1) {
		list = append(list, v.usage(t, slices.Concat(command, below[1:])...)...)
	}
	return list
}

func TestCommandsAndFlags(t *testing.T) {
	t.Parallel()
	keeps(t, "send --timeout (10s)", func(v *version) []string { return v.usage(t) })
	keeps(t, "  -data-dir", func(v *version) []string {
		help, err := exec.Command(v.queue, "serve", "-h").Output()
		must(t, err)
		return regexp.MustCompile(`(?m)^  -[-a-z]+`).FindAllString(string(help), -1)
	})
}

// everySetting gives a value to each flag of the released daemon.
func everySetting(t *testing.T) map[string]string {
	addrs, err := procs.FreeAddrs(2)
	must(t, err)
	dir := t.TempDir()
	values := map[string]string{
		"name": "site", "cluster": "shop", "listen": addrs[0], "advertise": addrs[0], "seeds": addrs[0], "expect": "1",
		"socket": filepath.Join(dir, "s"), "socket-mode": "0660", "max-clients": "9", "data-dir": filepath.Join(dir, "data"),
		"secret-file": filepath.Join(dir, "secret"), "insecure": "false", "http": addrs[1], "fail-after": "3s",
		"stall-after": "1m", "log-level": "debug", "config": filepath.Join(dir, "isisd.toml"),
	}
	must(t, os.WriteFile(values["secret-file"], []byte(released.run(t, 0, "keygen")), 0o600))
	must(t, os.WriteFile(values["config"], nil, 0o600))
	for _, flag := range flagInHelp.FindAllStringSubmatch(released.run(t, 0, "--help"), -1) {
		if name := flag[2][2:]; values[name] == "" && name != "help" && name != "version" {
			t.Fatalf("this test needs a value for --%s", name)
		}
	}
	return values
}

// startWith runs a daemon on loopback, with the settings in its flags, its environment or its file. An unknown flag or
// key stops a daemon, and an unknown variable is logged.
func (v *version) startWith(t *testing.T, settings map[string]string, way string) *procs.Child {
	cmd, file := exec.Command(string(v.isisd)), ""
	cmd.Env = []string{"ISISD_STRAY=1"}
	for name, value := range settings {
		switch {
		case way == "environment":
			cmd.Env = append(cmd.Env, "ISISD_"+strings.ToUpper(strings.ReplaceAll(name, "-", "_"))+"="+value)
		case way == "flags" || name == "config":
			cmd.Args = append(cmd.Args, "--"+name+"="+value)
		default:
			file += fmt.Sprintf("%s = %q\n", name, value)
		}
	}
	must(t, os.WriteFile(settings["config"], []byte(file), 0o600))
	daemon := start(t, v.name+" isisd", cmd)
	for _, words := range []string{"isisd is running", "site view installed"} {
		_, err := daemon.Find(patiently(t), words)
		must(t, err)
	}
	return daemon
}

func TestSettings(t *testing.T) {
	t.Parallel()
	for _, way := range []string{"flags", "environment", "file"} {
		t.Run(way, func(t *testing.T) {
			settings := everySetting(t)
			log := current.startWith(t, settings, way).Output()
			if wantWords(t, log, "ISISD_STRAY"); strings.Count(log, "did you mean") != 1 {
				t.Errorf("a variable of the release is unknown:\n%s", log)
			}
			_, body := get(t, settings["http"], "/status")
			var s isis.Status
			must(t, json.Unmarshal([]byte(body), &s))
			if s.Site != "site" || s.Cluster != "shop" || s.Addr != settings["advertise"] || !s.Durable || !s.Encrypted {
				t.Errorf("the status is %+v", s)
			}
			if socket, err := os.Stat(settings["socket"]); err != nil || socket.Mode().Perm() != 0o660 {
				t.Errorf("the socket is %v: %v", socket, err)
			}
		})
	}
}

func get(t *testing.T, addr, path string) (head, body string) {
	t.Helper()
	response, err := (&http.Client{Timeout: rig.Patience}).Get("http://" + addr + path)
	must(t, err)
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	must(t, err)
	media, _, _ := strings.Cut(response.Header.Get("Content-Type"), ";")
	return fmt.Sprint(path, " ", response.StatusCode, " ", media), string(text)
}

// jsonFields lists the path and the type of each value in a document.
func jsonFields(t *testing.T, text string) (list []string) {
	var walk func(path string, value any)
	walk = func(path string, value any) {
		list = append(list, fmt.Sprintf("%s %T", path, value))
		switch value := value.(type) {
		case map[string]any:
			for key, part := range value {
				walk(path+"."+key, part)
			}
		case []any:
			for _, part := range value {
				walk(path+"[]", part)
			}
		}
	}
	var document any
	must(t, json.Unmarshal([]byte(text), &document))
	walk("", document)
	return list
}

func TestRoutesStatusAndMetrics(t *testing.T) {
	t.Parallel()
	settings, members := map[*version]map[string]string{}, map[*version]*process{}
	for _, v := range []*version{released, current} {
		settings[v] = everySetting(t)
		v.startWith(t, settings[v], "flags")
		members[v] = v.startMember(t, "m").join(member.Config{
			Name: "m", Tool: "group", Group: "g", Socket: settings[v]["socket"],
		})
	}

	// A server does not list its routes, so they come from the release's source.
	source, err := os.ReadFile(filepath.Join(released.tree, "isis/isishttp/isishttp.go"))
	must(t, err)
	keeps(t, "/readyz 200 text/plain", func(v *version) (list []string) {
		for _, route := range regexp.MustCompile(`"GET (/[^"{]*)`).FindAllStringSubmatch(string(source), -1) {
			head, _ := get(t, settings[v]["http"], route[1])
			list = append(list, head)
		}
		return list
	})
	keeps(t, ".groups[].members[] string", func(v *version) []string {
		_, body := get(t, settings[v]["http"], "/status")
		return jsonFields(t, body)
	})
	keeps(t, ".counters.casts float64", func(v *version) []string {
		return jsonFields(t, v.run(t, 0, "status", "--json", "--socket", settings[v]["socket"]))
	})
	keeps(t, ".others[].via string", func(v *version) []string {
		return slices.DeleteFunc(jsonFields(t, members[v].do("fields", "")), func(field string) bool {
			return strings.HasSuffix(field, "<nil>")
		})
	})
	keeps(t, `isis_links{state="relayed"}`, func(v *version) []string {
		_, body := get(t, settings[v]["http"], "/metrics")
		return regexp.MustCompile(`(?m)^(# TYPE .*|isis_\S+)`).FindAllString(body, -1)
	})
}
