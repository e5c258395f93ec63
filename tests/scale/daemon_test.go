//go:build linux && faults

package scale

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/isis-go/toolkit/internal/procs"
	"github.com/isis-go/toolkit/isis"
)

const maxClients = 1024

// startDaemon runs an isisd under a cap, and returns its socket and its first client.
func startDaemon(ctx context.Context, t *testing.T, flags ...string) (string, *isis.Process) {
	dir, err := os.MkdirTemp("", "isis") // t.TempDir may be too long for a socket's path
	must(t, err)
	t.Cleanup(func() { must(t, os.RemoveAll(dir)) })
	isisd, socket := filepath.Join(dir, "isisd"), filepath.Join(dir, "socket")
	must(t, procs.Build(ctx, "", "../../cmd/isisd", isisd))
	args := append([]string{isisd, "--listen", "0", "--socket", socket, "--log-level", "error"}, flags...)
	mebibytes(384).start(t, "", args...)
	return socket, dialOnceAllowed(ctx, t, socket)
}

func dialOnceAllowed(ctx context.Context, t *testing.T, socket string) *isis.Process {
	for ; ; time.Sleep(10 * time.Millisecond) {
		p, err := isis.Dial(ctx, socket, "client")
		if err == nil || ctx.Err() != nil {
			must(t, err)
			t.Cleanup(func() { _ = p.Close() }) // the daemon has gone
			return p
		}
	}
}

func patience(t *testing.T) context.Context {
	ctx, cancel := context.WithTimeout(t.Context(), 3*time.Minute)
	t.Cleanup(cancel)
	return ctx
}

// ask writes to the socket, and wants each of the words in the line that comes back.
func ask(t *testing.T, socket string, request io.Reader, words ...string) {
	t.Helper()
	conn, err := net.Dial("unix", socket)
	must(t, err)
	defer conn.Close()
	must(t, errorOf(io.Copy(conn, request)))
	line, err := bufio.NewReader(conn).ReadString('\n')
	must(t, err)
	for _, word := range words {
		if !strings.Contains(line, word) {
			t.Errorf("got %.300s, want %q in it", line, word)
		}
	}
}

type letters struct{}

func (letters) Read(b []byte) (int, error) {
	for i := range b {
		b[i] = 'x'
	}
	return len(b), nil
}

func TestDaemon(t *testing.T) {
	ctx := patience(t)
	socket, first := startDaemon(ctx, t)
	endless := io.MultiReader(strings.NewReader(`{"text":"`), io.LimitReader(letters{}, 400<<20), strings.NewReader("\"}\n"))
	ask(t, socket, endless, "too_large")

	var last *isis.Process
	for range maxClients - 1 {
		last = dialOnceAllowed(ctx, t, socket)
	}
	for range 100 {
		if _, err := isis.Dial(ctx, socket, "extra"); err == nil || !strings.Contains(err.Error(), "limit of 1024 clients") {
			t.Fatalf("a client past the limit got %v", err)
		}
	}
	ask(t, socket, strings.NewReader(`{"op":"attach","name":"extra"}`+"\n"), "too_many_clients", "--max-clients")
	ask(t, socket, strings.NewReader(`{"id":1,"op":"status"}`+"\n"), `"processes":1024`)

	must(t, errorOf(first.Join(ctx, "g", isis.Handler{})))
	must(t, last.Close())
	must(t, dialOnceAllowed(ctx, t, socket).ABCast(ctx, toG, nil))
}

func TestStoppedClientIsEvictedAndLearnsWhy(t *testing.T) {
	ctx := patience(t)
	if socket := os.Getenv(roleVariable); socket != "" {
		p := dialOnceAllowed(ctx, t, socket)
		must(t, errorOf(p.Join(ctx, "g", isis.Handler{})))
		fmt.Println("joined")
		if <-p.Done(); !errors.Is(p.Err(), isis.ErrSlowConsumer) {
			t.Errorf("the process ended with %v", p.Err())
		}
		return
	}
	socket, sender := startDaemon(ctx, t, "--stall-after", "2s")
	failed := make(chan struct{})
	must(t, errorOf(sender.Join(ctx, "g", isis.Handler{View: func(_ context.Context, v isis.View) {
		if len(v.Failed) > 0 {
			close(failed)
		}
	}})))
	child := mebibytes(256).again(t, socket)
	must(t, errorOf(child.Await(ctx, "joined")))
	must(t, child.Signal(syscall.SIGSTOP))

	body := make([]byte, 1<<20)
	for range 512 { // more than the daemon could keep
		must(t, sender.ABCast(ctx, toG, body))
	}
	select {
	case <-failed:
	case <-ctx.Done():
		t.Fatal("the stopped client is still a member")
	}
	must(t, child.Signal(syscall.SIGCONT))
	must(t, child.Wait(ctx))
}
