package jsonl

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/isis-go/toolkit/isis"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const patience = 20 * time.Second

type line map[string]any

// client is the far end of a session, on a real socket because half-close matters.
type client struct {
	*testing.T
	conn    *net.UnixConn
	in      *bufio.Reader
	skipped []line
	id      string
	served  chan struct{} // closed once Serve has returned outcome
	outcome error
}

func connect(t *testing.T, site *isis.Site, stallAfter time.Duration) *client {
	t.Helper()
	dir, err := os.MkdirTemp("", "jsonl") // t.TempDir can be too long for a socket
	check(t, err)
	defer os.RemoveAll(dir)
	l, err := net.Listen("unix", filepath.Join(dir, "s"))
	check(t, err)
	defer l.Close()
	near, err := net.Dial("unix", l.Addr().String())
	check(t, err)
	far, err := l.Accept()
	check(t, err)
	check(t, near.SetDeadline(time.Now().Add(patience)))
	c := &client{T: t, conn: near.(*net.UnixConn), in: bufio.NewReader(near), served: make(chan struct{})}
	go func() {
		c.outcome = Serve(t.Context(), far, site, stallAfter)
		close(c.served)
	}()
	t.Cleanup(func() {
		_ = near.Close()
		<-c.served
	})
	return c
}

func attach(t *testing.T, site *isis.Site) *client {
	t.Helper()
	c := connect(t, site, patience)
	c.id = c.ask(`"op":"attach","name":"worker"`)["process"].(string)
	return c
}

func member(t *testing.T, site *isis.Site, more string) *client {
	t.Helper()
	c := attach(t, site)
	c.ask(`"op":"join","group":"g"` + more)
	return c
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func (c *client) write(text string) {
	c.Helper()
	_, err := io.WriteString(c.conn, text)
	check(c.T, err)
}

func (c *client) send(fields string, args ...any) {
	c.Helper()
	c.write("{" + fmt.Sprintf(fields, args...) + "}\n")
}

// ask sends a request that must succeed.
func (c *client) ask(fields string, args ...any) line {
	c.Helper()
	c.send(`"id":"ask",`+fields, args...)
	answer := c.await(`"id":"ask"`)
	if answer["ok"] != true {
		c.Fatalf("%s: %v", fields, answer)
	}
	return answer
}

func (c *client) next() (l line) {
	c.Helper()
	text, err := c.in.ReadBytes('\n')
	if err != nil {
		c.Fatalf("%v, after %.2000v", err, fmt.Sprint(c.skipped))
	}
	check(c.T, json.Unmarshal(text, &l))
	return l
}

func (l line) has(fields string, args ...any) bool {
	var want line
	if err := json.Unmarshal(fmt.Appendf(nil, "{"+fields+"}", args...), &want); err != nil {
		panic(err)
	}
	for name, value := range want {
		if !reflect.DeepEqual(l[name], value) {
			return false
		}
	}
	return true
}

// await takes the earliest line that has the fields.
func (c *client) await(fields string, args ...any) line {
	c.Helper()
	for i := 0; ; i++ {
		if i == len(c.skipped) {
			c.skipped = append(c.skipped, c.next())
		}
		if l := c.skipped[i]; l.has(fields, args...) {
			c.skipped = slices.Delete(c.skipped, i, i+1)
			return l
		}
	}
}

// expect takes the next line, which must have the fields.
func (c *client) expect(fields string, args ...any) line {
	c.Helper()
	l := c.await("")
	if !l.has(fields, args...) {
		c.Fatalf("got %.500v, want %s", fmt.Sprint(l), fmt.Sprintf(fields, args...))
	}
	return l
}

func (c *client) expectEnd() {
	c.Helper()
	if rest, err := io.ReadAll(c.in); err != nil || len(rest) > 0 {
		c.Fatalf("got %q, %v, want the end", rest, err)
	}
}
