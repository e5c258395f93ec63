package jsonl

import (
	"bytes"
	"context"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"
	"time"

	"github.com/isis-go/toolkit/isis"
	"github.com/isis-go/toolkit/isis/isistest"
)

func oneSite(t *testing.T) *isis.Site { return isistest.New(t, 1).Site(0) }

func TestTheDocumentedConversation(t *testing.T) {
	c := attach(t, oneSite(t))
	c.send(`"id":2,"op":"join","group":"jobs"`)
	c.send(`"op":"abcast","to":["jobs"],"text":"hello"`)
	c.expect(`"event":"view","group":"jobs","view":1,"members":[%[1]q],"joined":[%[1]q],"left":[],"failed":[]`, c.id)
	c.expect(`"id":2,"ok":true`)
	c.expect(`"event":"message","kind":"abcast","group":"jobs","from":%q,"text":"hello"`, c.id)
	c.send(`"op":"cbcast","to":["jobs"],"label":"l","data":"/wA="`)
	c.expect(`"kind":"cbcast","label":"l","data":"/wA=","text":null`)
	c.send(`"op":"gbcast","processes":[%q],"data":""`, c.id)
	c.expect(`"kind":"gbcast","group":"","text":""`)
	c.ask(`"op":"flush"`)
	c.send(`"id":4,"op":"leave","group":"nope"`)
	c.expect(`"id":4,"error":"not a member of group \"nope\"","code":"no_group","ok":null`)
	c.ask(`"op":"leave","group":"jobs"`)
	c.send(`"op":"abcast","to":["jobs"]`)
	c.expect(`"id":null,"code":"no_group"`)
	c.ask(`"op":"close"`)
	c.expectEnd()
	<-c.served
	check(t, c.outcome)
}

func TestSequencedCastsAndCalls(t *testing.T) {
	c := member(t, oneSite(t), "")
	c.expect(`"event":"view","gap":null`)
	c.send(`"op":"abcast","to":["g"],"sequenced":true,"label":null,"text":"x"`)
	c.expect(`"kind":"abcast","sequenced":true,"label":null,"text":"x"`)
	c.send(`"op":"abcast","to":["g"],"sequenced":false,"label":"l"`)
	c.expect(`"kind":"abcast","sequenced":null,"label":"l"`)
	c.send(`"id":1,"op":"call","to":["g"],"sequenced":true,"optimistic":true`)
	c.send(`"op":"reply","call":%v,"text":"y"`, c.expect(`"sequenced":true,"label":null`)["call"])
	c.expect(`"id":1,"replies":[{"from":%q,"text":"y"}]`, c.id)
}

func TestResilienceAndGap(t *testing.T) {
	cluster := isistest.New(t, 3)
	survivor, lost := member(t, cluster.Site(0), `,"resilience":0`), attach(t, cluster.Site(1))
	lost.send(`"id":1,"op":"join","group":"g","resilience":1`)
	lost.expect(`"id":1,"code":"incompatible"`)
	lost.ask(`"op":"join","group":"g"`)
	lost.send(`"op":"abcast","to":["g"],"sequenced":true`)
	survivor.await(`"event":"message"`)
	cluster.Crash(1)
	survivor.await(`"event":"view","failed":[%q],"gap":true`, lost.id)
}

func TestABadLineIsExplainedAndTheConnectionLives(t *testing.T) {
	c := connect(t, oneSite(t), patience)
	c.send(`"op":"flush"`)
	c.expect(`"code":"not_attached"`)
	c.ask(`"op":"attach","name":"a"`)
	for text, want := range badLines {
		c.write(text + "\n")
		if got := c.next(); !strings.Contains(fmt.Sprint(got["error"]), want) || got["code"] != "bad_request" {
			t.Errorf("%s: got %v, want %q", text, got, want)
		}
	}
	c.send(`"id":12345678901234567890,"op":"x"`)
	if text, _ := c.in.ReadString('\n'); !strings.HasPrefix(text, `{"id":12345678901234567890,`) {
		t.Errorf("the id changed: %s", text)
	}
	c.ask(`"op":"flush"`)
}

func TestLinesAsPeopleWriteThemAndHalfClose(t *testing.T) {
	site := oneSite(t)
	server, c := member(t, site, ""), connect(t, site, patience)
	c.write("\ufeff" + `{"op":"attach","name":"a","id":null}` + "\r\n\r\n  \n" + `{"id":1,"op":"call","to":["g"],"text":"last"}`)
	check(t, c.conn.CloseWrite())
	server.ask(`"op":"reply","call":%v,"text":"late"`, server.await(`"text":"last"`)["call"])
	c.expect(`"id":1,"ok":true,"replies":[{"from":%q,"text":"late"}]`, server.id)
	c.expectEnd()
}

func TestAHalfClosedClientSeesItsOwnCasts(t *testing.T) {
	cluster := isistest.New(t, 2, isistest.Latency(5*time.Millisecond))
	other, c := member(t, cluster.Site(0), ""), attach(t, cluster.Site(1))
	c.send(`"op":"join","group":"g"`)
	c.send(`"op":"abcast","to":["g"],"label":"l","text":"hello"`)
	check(t, c.conn.CloseWrite())
	c.expect(`"event":"view"`)
	c.expect(`"text":"hello"`)
	c.expectEnd()
	other.await(`"failed":[%q]`, c.id)
}

func TestRequestsTakeEffectInOrder(t *testing.T) {
	c := member(t, oneSite(t), "")
	c.expect(`"event":"view"`)
	for i := range 200 { // nobody answers the calls, which must not hold up what follows
		c.send([]string{`"id":0,"op":"call","kind":"cbcast"`, `"op":"cbcast"`}[i%2]+`,"to":["g"],"text":"%d"`, i)
	}
	for i := range 200 {
		c.expect(`"text":"%d"`, i)
	}
}

func TestCalls(t *testing.T) {
	cluster := isistest.New(t, 2)
	a, b := member(t, cluster.Site(0), ""), member(t, cluster.Site(1), "")
	callOf := func(c *client, text string) any { return c.await(`"text":%q`, text)["call"] }

	a.send(`"id":1,"op":"call","to":["g"],"text":"one"`)
	a.ask(`"op":"decline","call":%v`, callOf(a, "one"))
	number := callOf(b, "one")
	b.ask(`"op":"reply","call":%v,"data":"/w==","to":["g"]`, number)
	a.await(`"id":1,"ok":true,"replies":[{"from":%q,"data":"/w=="}]`, b.id)
	b.await(`"event":"message","data":"/w=="`)
	b.send(`"op":"reply","call":%v`, number)
	b.await(`"code":"bad_request"`)

	a.send(`"id":2,"op":"call","to":["g"],"want":"majority","text":"two"`)
	b.ask(`"op":"decline","call":%v`, callOf(b, "two"))
	a.await(`"id":2,"code":"too_few_replies","indeterminate":true,"replies":[]`)

	a.send(`"id":3,"op":"call","processes":[%q],"want":1,"timeout_ms":1`, b.id)
	a.await(`"id":3,"code":"timeout"`)
}

func TestAClientThatVanishesHasFailedAndOneThatClosesHasLeft(t *testing.T) {
	site := oneSite(t)
	a, killed, polite, watcher := member(t, site, ""), member(t, site, ""), member(t, site, ""), attach(t, site)
	watcher.ask(`"op":"watch","group":"g"`)
	watcher.ask(`"op":"monitor","process":%q`, killed.id)
	watcher.ask(`"op":"monitor","process":%q`, polite.id)
	watcher.ask(`"op":"unmonitor","process":%q`, polite.id)
	watcher.await(`"event":"watched","view":3`)

	killed.send(`"id":1,"op":"call","to":["g"],"text":"never answered"`)
	killed.send(`"op":"abcast","to":["g"],"text":"last words"`)
	check(t, killed.conn.Close())
	a.await(`"text":"last words"`)
	a.await(`"event":"view","failed":[%q]`, killed.id)
	watcher.await(`"event":"ended","process":%q`, killed.id)
	watcher.await(`"event":"watched","failed":[%q]`, killed.id)

	watcher.ask(`"op":"unwatch","group":"g"`)
	polite.ask(`"op":"close"`)
	a.await(`"event":"view","left":[%q]`, polite.id)
	a.ask(`"op":"gbcast","processes":[%q],"text":"marker"`, watcher.id)
	watcher.expect(`"text":"marker"`)
}

func TestAClientKilledWhileItJoinsFailsAtOnce(t *testing.T) {
	site := oneSite(t)
	donor := member(t, site, `,"snapshot":true`)
	for range 100 { // the end of the join races with that of the process
		joiner := attach(t, site)
		joiner.send(`"op":"join","group":"g","restore":true`)
		donor.await(`"event":"snapshot"`)
		check(t, joiner.conn.Close())
		donor.await(`"event":"view","failed":[%q]`, joiner.id)
	}
}

func TestTheNextDonorServesWhenAClientIsKilledWhileItDonates(t *testing.T) {
	site := oneSite(t)
	for i := range 100 { // the end of the transfer races with that of the process
		join := fmt.Sprintf(`"op":"join","group":"g%d"`, i)
		killed, next, joiner := attach(t, site), attach(t, site), attach(t, site)
		killed.ask(`%s,"snapshot":true`, join)
		next.ask(`%s,"snapshot":true`, join)
		joiner.send(`%s,"id":1,"restore":true`, join)
		killed.await(`"event":"snapshot"`)
		next.ask(`"op":"state","transfer":%v,"text":"state"`, next.await(`"event":"snapshot"`)["transfer"])
		check(t, killed.conn.Close())
		if answer := joiner.await(`"id":1`); answer["ok"] != true {
			t.Fatal(answer)
		}
		joiner.await(`"event":"state","text":"state"`)
	}
}

func TestALastDonorKilledWhileItLeavesFailsTheJoinAtOnce(t *testing.T) {
	site := oneSite(t)
	donor, joiner := member(t, site, `,"snapshot":true`), attach(t, site)
	joiner.send(`"id":1,"op":"join","group":"g","restore":true`)
	donor.await(`"event":"snapshot"`)
	donor.send(`"op":"leave","group":"g"`)
	check(t, donor.conn.Close())
	mention := joiner.await(`"id":1,"code":"no_state"`)["error"].(string)
	if !strings.Contains(mention, "has gone") {
		t.Errorf("the join waited for a timeout: %s", mention)
	}
}

func TestStateTransfer(t *testing.T) {
	site := oneSite(t)
	first := member(t, site, `,"snapshot":true`)
	second, joiner := member(t, site, `,"snapshot":true`), attach(t, site)
	joiner.send(`"id":1,"op":"join","group":"g","restore":true`)

	// The first donor dies part of the way through.
	big := strings.Repeat("x", 4*stateChunk)
	first.ask(`"op":"state","transfer":%v,"text":%q,"more":true`, first.await(`"event":"snapshot","group":"g"`)["transfer"], big)
	joiner.expect(`"event":"restore","group":"g"`)
	joiner.expect(`"event":"state"`)
	check(t, first.conn.Close())
	number := second.await(`"event":"snapshot"`)["transfer"]
	second.ask(`"op":"state","transfer":%v,"text":"whole ","more":true`, number)
	second.ask(`"op":"state","transfer":%v,"text":"state"`, number)
	joiner.await(`"event":"restore"`)
	joiner.skipped = nil
	joiner.expect(`"event":"state","text":"whole state"`)
	joiner.expect(`"event":"restored"`)
	joiner.expect(`"event":"view","joined":[%q]`, joiner.id)
	joiner.await(`"id":1,"ok":true`)

	// A Go process takes the same state.
	p, err := site.Attach("go")
	check(t, err)
	var got []byte
	joined := make(chan error)
	go func() {
		_, err := p.Join(t.Context(), "g", isis.Handler{Restore: func(_ context.Context, r io.Reader) (err error) {
			got, err = io.ReadAll(r)
			return err
		}})
		joined <- err
	}()
	second.ask(`"op":"state","transfer":%v,"data":"AP8="`, second.await(`"event":"snapshot"`)["transfer"])
	if check(t, <-joined); !bytes.Equal(got, []byte{0, 255}) {
		t.Errorf("restored %q", got)
	}
}

func TestAClientThatStopsReadingIsEvictedAndToldWhy(t *testing.T) {
	site := oneSite(t)
	deaf, sender := connect(t, site, 300*time.Millisecond), attach(t, site)
	deaf.id = deaf.ask(`"op":"attach","name":"deaf"`)["process"].(string)
	deaf.ask(`"op":"join","group":"g"`)
	sender.ask(`"op":"watch","group":"g"`)
	sender.ask(`"op":"cbcast","to":["g"],"data":%q`, base64.StdEncoding.EncodeToString(make([]byte, 256<<10)))
	sender.await(`"event":"watched","members":[]`)
	deaf.write(strings.Repeat(`{"op":"flush"}`+"\n", 1<<16))
	deaf.await(`"event":"closed","code":"slow_consumer"`)
	deaf.expectEnd()
	if <-deaf.served; !errors.Is(deaf.outcome, isis.ErrSlowConsumer) {
		t.Errorf("Serve returned %v", deaf.outcome)
	}
}

func TestUnreadRequestsDoNotTurnTheEndIntoAReset(t *testing.T) {
	site := oneSite(t)
	for range 20 {
		c := attach(t, site)
		// This write may be cut short, since the session ends at its first line.
		_, _ = c.conn.Write([]byte(`{"op":"close","id":1}` + strings.Repeat("\n", 1<<20)))
		c.expect(`"id":1,"ok":true`)
		c.expectEnd()
	}
}

func TestStallsAndExclusionAreReported(t *testing.T) {
	cluster := isistest.New(t, 3, isistest.Configure(func(_ int, cfg *isis.Config) { cfg.FailAfter = 500 * time.Millisecond }))
	c := member(t, cluster.Site(0), "")
	cluster.Partition(0)
	c.await(`"event":"stalled","code":"no_quorum"`)
	cluster.Settle()
	if state := c.ask(`"op":"status"`)["status"].(map[string]any)["state"]; state != "stalled" {
		t.Errorf("the state is %v", state)
	}
	cluster.Heal()
	c.await(`"event":"closed","code":"excluded"`)
	c.expectEnd()
}
