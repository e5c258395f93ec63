//go:build faults

package compat

import (
	"fmt"
	"io"
	"net/http"
	"os/exec"
	"strings"
	"testing"

	"github.com/isis-go/toolkit/internal/procs"
	"github.com/isis-go/toolkit/tests/internal/rig"
)

// queueServer is one replica of examples/replicated-queue, with an embedded site.
type queueServer struct {
	*procs.Child
	t    *testing.T
	addr string
}

// ask repeats a request for as long as the replica is not serving, as docs/queue.md tells clients to.
func (q queueServer) ask(method, path, key, body string) (answer string) {
	q.t.Helper()
	rig.Await(q.t, q.Name+" to serve", func() error {
		request, err := http.NewRequestWithContext(patiently(q.t), method, "http://"+q.addr+path, strings.NewReader(body))
		must(q.t, err)
		request.Header.Set("Idempotency-Key", key)
		response, err := http.DefaultClient.Do(request)
		if err != nil {
			return err
		}
		defer response.Body.Close()
		text, err := io.ReadAll(response.Body)
		if answer = fmt.Sprint(response.StatusCode, " ", string(text)); response.StatusCode == http.StatusServiceUnavailable {
			return fmt.Errorf("it answers %s", answer)
		}
		return err
	})
	return strings.TrimSpace(answer)
}

// push takes each item as its own key.
func (q queueServer) push(items ...string) {
	q.t.Helper()
	for _, item := range items {
		if answer := q.ask(http.MethodPost, "/queues/jobs", item, item); !strings.HasPrefix(answer, "201") {
			q.t.Fatalf("pushing %s at %s gave %s", item, q.Name, answer)
		}
	}
}

func (q queueServer) pop(key, want string) {
	q.t.Helper()
	if answer := q.ask(http.MethodDelete, "/queues/jobs/head", key, ""); answer != want {
		q.t.Fatalf("a pop at %s gave %q, not %q", q.Name, answer, want)
	}
}

func TestReplicatedQueue(t *testing.T) {
	t.Parallel()
	for name, durable := range map[string]bool{"memory": false, "durable": true} {
		t.Run(name, func(t *testing.T) {
			bothWays(t, func(t *testing.T, founder, joiner *version) { testQueue(t, founder, joiner, durable) })
		})
	}
}

func testQueue(t *testing.T, founder, joiner *version, durable bool) {
	dir, seed := t.TempDir(), released.startMember(t, "seed").do("start", "{}")
	serve := func(v *version, name string) queueServer {
		addrs, err := procs.FreeAddrs(1)
		must(t, err)
		cmd := exec.Command(v.queue, "serve", "--name", name, "--seeds", seed, "--http", addrs[0])
		if durable {
			cmd.Args = append(cmd.Args, "--data-dir", dir+"/"+name)
		}
		return queueServer{start(t, fmt.Sprintf("%s (%s)", name, v.name), cmd), t, addrs[0]}
	}
	first := serve(founder, "first")
	first.push("a", "b")
	second := serve(joiner, "second")
	second.push("a", "b", "c") // the keys came with the state
	first.push("c", "d")
	first.pop("1", "200 a")
	first.Kill()
	second.pop("1", "200 a")

	third := serve(founder, "third")
	third.push("d", "e")
	third.pop("2", "200 b")
	second.Kill()
	if third.push("f"); durable {
		third.Kill()
		third = serve(joiner, "third")
	}
	third.push("a", "f")
	for key, want := range []string{"200 a", "200 b", "200 c", "200 d", "200 e", "200 f", "204"} {
		third.pop(fmt.Sprint(key+1), want)
	}
}
