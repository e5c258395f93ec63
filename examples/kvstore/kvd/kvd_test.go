package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/isistest"
	"github.com/isis-go/toolkit/isis/replica"
)

const patience = 30 * time.Second

var (
	quiet  = slog.New(slog.DiscardHandler)
	client = &http.Client{Timeout: patience, Transport: &http.Transport{DisableKeepAlives: true}}
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// running is one process of the service, on a site of a test's cluster.
type running struct {
	http, admin string // URLs
	stop        context.CancelFunc
	ended       chan struct{}
	err         error // set before ended is closed
}

func start(t *testing.T, site *isis.Site, dir string, copies int) *running {
	listen := func() net.Listener {
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		must(t, err)
		return listener
	}
	clients, admin := listen(), listen()
	ctx, stop := context.WithCancel(t.Context())
	k := &running{
		http: "http://" + clients.Addr().String(), admin: "http://" + admin.Addr().String(),
		stop: stop, ended: make(chan struct{}),
	}
	go func() {
		defer close(k.ended)
		k.err = serve(ctx, site, clients, admin, settings{dir: dir, copies: copies}, quiet)
	}()
	t.Cleanup(func() { <-k.ended })
	return k
}

// oneSite has no other site to suspect, and a short FailAfter makes it found its cluster sooner.
func oneSite(t *testing.T) *isistest.Cluster {
	return isistest.New(t, 1, isistest.Configure(func(_ int, c *isis.Config) { c.FailAfter = 200 * time.Millisecond }))
}

func startAlone(t *testing.T, dir string) (*running, *isistest.Cluster) {
	cluster := oneSite(t)
	k := start(t, cluster.Site(0), dir, 1)
	await(t, k.http+"/readyz", "200")
	return k, cluster
}

func (k *running) wait() error {
	<-k.ended
	return k.err
}

// ask gives the status code and the body, or the error.
func ask(method, url string, body io.Reader) string {
	request, err := http.NewRequest(method, url, body)
	if err != nil {
		return err.Error()
	}
	response, err := client.Do(request)
	if err != nil {
		return err.Error()
	}
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	if err != nil {
		return err.Error()
	}
	return fmt.Sprint(response.StatusCode, " ", string(text))
}

func expect(t *testing.T, method, url, body, prefix string) string {
	t.Helper()
	got := ask(method, url, strings.NewReader(body))
	if !strings.HasPrefix(got, prefix) {
		t.Fatalf("%s %.80s gave %.200q, want %q", method, url, got, prefix)
	}
	return got
}

func await(t *testing.T, url, text string) {
	t.Helper()
	deadline := time.Now().Add(patience)
	for range time.Tick(5 * time.Millisecond) {
		if got := ask("GET", url, nil); strings.Contains(got, text) {
			return
		} else if time.Now().After(deadline) {
			t.Fatalf("%s gives %q, and never %q", url, got, text)
		}
	}
}

func TestThreeCopies(t *testing.T) {
	t.Parallel()
	cluster := isistest.New(t, 3)
	a := start(t, cluster.Site(0), cluster.Dir(0), 3)
	await(t, a.http+"/readyz", "waiting for 2 more")
	expect(t, "PUT", a.http+"/kv/a/b", "early", "503")

	b, c := start(t, cluster.Site(1), cluster.Dir(1), 3), start(t, cluster.Site(2), cluster.Dir(2), 3)
	for _, k := range []*running{a, b, c} {
		await(t, k.http+"/readyz", "200 ok")
	}
	expect(t, "GET", a.http+"/kv/a/b", "", "404")
	expect(t, "PUT", a.http+"/kv/a/b", "red", "204")
	expect(t, "GET", b.http+"/kv/a/b", "", "200 red")
	expect(t, "POST", b.admin+"/verify", "", "200")
	expect(t, "POST", b.admin+"/compact", "", "200")

	c.stop()
	must(t, c.wait())
	expect(t, "DELETE", b.http+"/kv/a/b", "", "204")
	expect(t, "GET", a.http+"/kv/a/b", "", "404")
	await(t, a.admin+"/metrics", `isis_replica_seats_present{group="kv"} 2`)

	b.stop()
	must(t, b.wait())
	await(t, a.http+"/readyz", "waiting for a majority")
	expect(t, "GET", a.http+"/kv/a/b", "", "503")
	expect(t, "GET", a.admin+"/backup", "", "503")
}

func TestBadRequestsChangeNothing(t *testing.T) {
	t.Parallel()
	k, _ := startAlone(t, t.TempDir())
	expect(t, "PUT", k.http+"/kv/big", strings.Repeat("x", maxValue), "204")
	expect(t, "PUT", k.http+"/kv/big", strings.Repeat("y", maxValue+1), "413")
	expect(t, "GET", k.http+"/kv/big", "", "200 x")
	for _, key := range []string{"", "%FF", strings.Repeat("k", maxKey+1)} {
		expect(t, "PUT", k.http+"/kv/"+key, "x", "400")
	}
	expect(t, "PUT", k.admin+"/copies/0", "", "400")
	expect(t, "GET", k.http+"/backup", "", "404")
}

func TestCodes(t *testing.T) {
	for err, want := range map[error]int{
		errors.Join(isis.ErrNoQuorum, isis.ErrIndeterminate): 504,
		isis.ErrNoQuorum:         503,
		replica.ErrNotEverywhere: 501,
		replica.ErrPanicked:      500,
	} {
		if got := codeOf(fmt.Errorf("wrapped: %w", err)); got != want {
			t.Errorf("%v gives %d, want %d", err, got, want)
		}
	}
}

func TestABackupRestores(t *testing.T) {
	t.Parallel()
	old, _ := startAlone(t, t.TempDir())
	expect(t, "PUT", old.http+"/kv/colour", "red", "204")
	file, dir := filepath.Join(t.TempDir(), "backup"), filepath.Join(t.TempDir(), "new")
	must(t, os.WriteFile(file, []byte(expect(t, "GET", old.admin+"/backup", "", "200 ")[len("200 "):]), 0o600))
	must(t, restore(file, dir))
	restored, _ := startAlone(t, dir)
	expect(t, "GET", restored.http+"/kv/colour", "", "200 red")
}

// failingWriter sends the start of a response, and fails after that.
type failingWriter struct{ http.ResponseWriter }

func (w failingWriter) Write(p []byte) (int, error) {
	n, _ := w.ResponseWriter.Write(p[:1])
	_ = http.NewResponseController(w.ResponseWriter).Flush()
	return n, errors.New("it broke")
}

func TestABackupThatFailsHalfwayIsNoSuccess(t *testing.T) {
	t.Parallel()
	db, err := replica.Open(t.Context(), isis.On(oneSite(t).Site(0)), group, &tableType)
	must(t, err)
	defer db.Close()
	svc := &service{log: quiet}
	svc.store.Store(db)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		svc.handle(svc.backup)(failingWriter{w}, r)
	}))
	defer server.Close()
	expect(t, "GET", server.URL, "", io.ErrUnexpectedEOF.Error())
}

func TestAStopLetsARequestFinish(t *testing.T) {
	t.Parallel()
	k, _ := startAlone(t, t.TempDir())
	conn, err := net.Dial("tcp", strings.TrimPrefix(k.http, "http://"))
	must(t, err)
	defer conn.Close()
	must(t, conn.SetDeadline(time.Now().Add(patience)))
	_, err = io.WriteString(conn, "PUT /kv/k HTTP/1.1\r\nHost: kvd\r\nContent-Length: 1\r\nExpect: 100-continue\r\n\r\n")
	must(t, err)
	_, err = conn.Read(make([]byte, 1)) // the handler is now reading the value
	must(t, err)

	k.stop()
	await(t, k.http+"/readyz", "refused")
	_, err = io.WriteString(conn, "v")
	must(t, err)
	if answer, err := io.ReadAll(conn); !strings.Contains(string(answer), "204 No Content") {
		t.Errorf("got %q, %v", answer, err)
	}
	must(t, k.wait())
}

func TestItFailsWhenTheReplicaEnds(t *testing.T) {
	t.Parallel()
	k, cluster := startAlone(t, t.TempDir())
	cluster.Crash(0)
	if err := k.wait(); !errors.Is(err, isis.ErrClosed) {
		t.Errorf("it ended with %v", err)
	}
}

func TestAStopWhileItWaitsIsClean(t *testing.T) {
	t.Parallel()
	k := start(t, oneSite(t).Site(0), t.TempDir(), 3)
	await(t, k.admin+"/readyz", "waiting for 2 more")
	k.stop()
	must(t, k.wait())
}

func TestBadSettingsStartNoSite(t *testing.T) {
	for _, c := range []struct{ secret, admin, want string }{
		{"\n", "127.0.0.1:0", "-secret-file: it needs one line"},
		{strings.Repeat("s", 64), ":0", "must be on loopback"},
	} {
		dir := t.TempDir()
		s := settings{dir: dir, secretFile: filepath.Join(dir, "secret"), admin: c.admin}
		must(t, os.WriteFile(s.secretFile, []byte(c.secret), 0o600))
		if err := run(t.Context(), s, quiet); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %q", err, c.want)
		}
	}
}
